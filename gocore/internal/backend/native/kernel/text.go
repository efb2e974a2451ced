package kernel

import (
	"fmt"
	"strings"

	"amplnl/gocore/internal/compile/sweep"
)

var tagNames = [...]string{TagRun: "consecutive", TagListed: "scattered", TagSame: "equal", TagHeld: "summed in a register"}

var patternNames = [...]string{Consecutive: "consecutive throughout", Uniform: "equal throughout", Summed: "one sum in each task"}

// String gives the width, and a line for each port in use.
func (t *Tables) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "width %d\n", t.Lanes)
	for i, column := range t.ReadColumns {
		if column >= 0 {
			fmt.Fprintf(&text, "  read %d: %s%s\n", i, t.access(column), pairing(t.ReadPartners[i]))
		}
	}
	for i, column := range t.WriteColumns {
		fmt.Fprintf(&text, "  write %d: %s, %s%s\n", i, t.access(column), manner(&t.Sweep.Writes[i], t.Straddles[i] && t.WritePartners[i] < 0), pairing(t.WritePartners[i]))
	}
	return text.String()
}

func (t *Tables) access(number int32) string {
	c := &t.Columns[number]
	var kinds []string
	for tag, name := range tagNames {
		if c.Has(uint8(tag)) {
			kinds = append(kinds, name)
		}
	}
	if c.Tags == 0 {
		kinds = []string{"indexed"}
	} else if c.Pattern != Irregular {
		kinds = []string{patternNames[c.Pattern]}
	}
	return fmt.Sprintf("column %d, %s", number, strings.Join(kinds, " or "))
}

func pairing(partner int32) string {
	if partner < 0 {
		return ""
	}
	return fmt.Sprint(", paired with ", partner)
}

func manner(port *sweep.Port, straddles bool) string {
	switch {
	case port.Store:
		return "stored"
	case straddles:
		return "added lane by lane"
	}
	return "added"
}
