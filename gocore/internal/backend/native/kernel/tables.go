package kernel

import (
	"cmp"
	"slices"

	"amplnl/gocore/internal/compile/sweep"
	"amplnl/gocore/internal/graph/expr"
)

// Tables is a sweep laid out for a kernel.
type Tables struct {
	Records
	Sweep *sweep.Sweep

	Columns []Column
	// ReadColumns, WriteColumns and ParamSlots give by number a port's column and a parameter's place
	// in its record. They are -1 for what the code does not use.
	ReadColumns, WriteColumns, ParamSlots []int32
	// Straddles marks the write ports that add to runs of cells one lane at a time. Two neighbours that overlap only
	// each other are a pair, which a machine may add together where their runs are one cell apart.
	Straddles []bool
	// ReadPartners and WritePartners give by number the other port of a pair, or -1.
	ReadPartners, WritePartners []int32

	tags []uint8 // scratch, by column and vector
}

// Vectors returns the number of records.
func (t *Tables) Vectors() int { return (t.Sweep.Lanes + t.Lanes - 1) / t.Lanes }

// Tail returns the number of lanes in a last, partial vector, or 0.
func (t *Tables) Tail() int { return t.Sweep.Lanes % t.Lanes }

// HasColumn reports whether some column has one of some patterns.
func (t *Tables) HasColumn(patterns ...Pattern) bool {
	return slices.ContainsFunc(t.Columns, func(c Column) bool { return slices.Contains(patterns, c.Pattern) })
}

// LayOut fills the tables for a sweep. All but the Records is overwritten by the next call.
func (t *Tables) LayOut(s *sweep.Sweep, lanes int, packed *PackedParams) {
	*t = Tables{
		Records: Records{Lanes: lanes}, Sweep: s,
		Columns: t.Columns[:0], WriteColumns: t.WriteColumns[:0], Straddles: t.Straddles[:0], tags: t.tags,
		ReadColumns: unused(t.ReadColumns, len(s.Reads)), ParamSlots: unused(t.ParamSlots, len(s.Params)),
		ReadPartners: unused(t.ReadPartners, len(s.Reads)), WritePartners: unused(t.WritePartners, len(s.Writes)),
	}
	for i := range s.Code.Code {
		switch in := &s.Code.Code[i]; in.Op {
		case expr.Var:
			t.ReadColumns[in.Args[0]] = t.columnOf(s.Reads[in.Args[0]].Index)
		case expr.Param:
			t.ParamSlots[in.Args[0]] = 0
		}
	}
	for _, port := range s.Writes {
		number := t.columnOf(port.Index)
		c := &t.Columns[number]
		c.added, c.stored, c.padded = c.added || !port.Store, c.stored || port.Store && !port.Padded, c.padded || port.Padded
		t.WriteColumns = append(t.WriteColumns, number)
	}
	t.packIndices()
	t.placeParams(packed)
	for i := range s.Writes {
		count, other := t.straddled(i)
		if t.Straddles = append(t.Straddles, count > 0); count == 1 && other < i && s.Lanes >= minPairedLanes {
			if back, _ := t.straddled(other); back == 1 && s.Overlap(i, other, lanes) == sweep.Neighbours {
				t.WritePartners[i], t.WritePartners[other] = int32(other), int32(i)
			}
		}
	}
	if s.Lanes >= minPairedLanes {
		t.pairUp(s.Reads, t.ReadColumns, t.ReadPartners)
		t.pairUp(s.Writes, t.WriteColumns, t.WritePartners)
	}
}

// Release lets go of the last sweep, and keeps the buffers for the next.
func (t *Tables) Release() {
	t.Records, t.Sweep = Records{}, nil
	clear(t.Columns[:cap(t.Columns)])
}

// minPairedLanes leaves out the sweeps that take less time to run than to search for pairs.
const minPairedLanes = sweep.Block

// pairUp finds ports of a plain column whose cells are neighbours in every lane, as two coordinates
// or two entries in a row of a matrix are. One access to memory serves both.
func (t *Tables) pairUp(ports []sweep.Port, columns, partners []int32) {
	var waiting []int32 // in the order of their cells
	for i, column := range columns {
		if column >= 0 && t.Columns[column].Tags == 0 {
			waiting = append(waiting, int32(i))
		}
	}
	slices.SortFunc(waiting, func(i, j int32) int {
		return cmp.Or(cmp.Compare(columns[i], columns[j]), cmp.Compare(ports[i].Cell(0), ports[j].Cell(0)), cmp.Compare(i, j))
	})
	for ; len(waiting) > 1; waiting = waiting[1:] {
		i, j := waiting[0], waiting[1]
		if columns[i] == columns[j] && ports[i].Cell(0)+1 == ports[j].Cell(0) && ports[i].Store == ports[j].Store {
			partners[i], partners[j], waiting = j, i, waiting[1:]
		}
	}
}

// straddled counts the ports whose runs partly overlap those of one, as in a stencil. A vector
// load would wait there for the other's store to reach the cache, which takes longer than single lanes.
func (t *Tables) straddled(number int) (count, last int) {
	addsRuns := func(i int) bool {
		return !t.Sweep.Writes[i].Store && t.Columns[t.WriteColumns[i]].Has(TagRun)
	}
	if !addsRuns(number) {
		return 0, 0
	}
	for i := range t.Sweep.Writes {
		if addsRuns(i) && t.Sweep.Overlap(number, i, t.Lanes) != sweep.Apart {
			count, last = count+1, i
		}
	}
	return count, last
}

func unused(numbers []int32, count int) []int32 {
	numbers = numbers[:0]
	for range count {
		numbers = append(numbers, -1)
	}
	return numbers
}

func (t *Tables) columnOf(index []int32) int32 {
	for i := range t.Columns {
		if &t.Columns[i].index[0] == &index[0] {
			return int32(i)
		}
	}
	if len(index) >= minPairedLanes {
		for i := range t.Columns {
			other := t.Columns[i].index
			isNear := max(index[0]-other[0], other[0]-index[0]) <= maxShortShift
			if (isNear || len(index) >= minShiftedLanes) && isShifted(index, other) {
				return int32(i)
			}
		}
	}
	t.Columns = append(t.Columns, Column{index: index})
	return int32(len(t.Columns) - 1)
}

// Short sweeps, whose tables are small anyway, must not have a kernel for each shift. So they share
// columns only over distances at which they may find pairs, and have no patterns.
const minShiftedLanes, maxShortShift = 256, 16

func isShifted(index, other []int32) bool {
	shift := index[0] - other[0]
	for lane, i := range index {
		if i-other[lane] != shift {
			return false
		}
	}
	return true
}

// Base returns the cell from which a port counts the indices in its column.
func (t *Tables) Base(port *sweep.Port, column int32) int32 {
	return port.Base + port.Index[0] - t.Columns[column].index[0]
}

// classify tags one vector of a column, but never as TagHeld.
func (c *Column) classify(index []int32, lanes int) uint8 {
	first, step, tag := index[0], int32(1), uint8(TagRun)
	// Reading past a partial vector is harmless, but writing there is not.
	if span := index[len(index)-1] - first; int(span) != len(index)-1 || len(index) < lanes && (c.added || c.stored) {
		if tag, step = TagSame, 0; span != 0 || c.stored || c.padded {
			return TagListed
		}
	}
	for _, i := range index {
		if i != first {
			return TagListed
		}
		first += step
	}
	return tag
}

func (t *Tables) packIndices() {
	vectors, listedWords := t.Vectors(), 0
	if t.Lanes > 1 {
		t.tags = slices.Grow(t.tags[:0], vectors*len(t.Columns))
	}
	tags, perTask := t.tags[:cap(t.tags)], t.Sweep.Chunk()/t.Lanes
	for i := range t.Columns {
		c := &t.Columns[i]
		if c.Offset = t.RecordWords; t.Lanes > 1 {
			listedWords += t.Lanes * c.chooseTags(tags[i*vectors:][:vectors], t.Lanes, perTask)
		}
		if c.Tags == 0 {
			t.RecordWords += int32(t.Lanes)
		} else {
			t.RecordWords++
		}
	}

	width, lanes := int(t.RecordWords), t.Lanes
	listed := vectors * width
	words := make([]uint32, listed+listedWords)
	t.words = words
	for i := range t.Columns {
		index, offset := t.Columns[i].index, int(t.Columns[i].Offset)
		if t.Columns[i].Tags == 0 {
			for first, at := 0, offset; first < len(index); first, at = first+lanes, at+width {
				putIndices(words[at:at+lanes], index[first:])
			}
			continue
		}
		for v, tag := range tags[i*vectors:][:vectors] {
			number := index[v*lanes]
			if tag == TagListed {
				putIndices(words[listed:listed+lanes], index[v*lanes:])
				number, listed = int32(listed-v*width), listed+lanes
			}
			words[v*width+offset] = uint32(number)<<2 | uint32(tag)
		}
	}
}

// chooseTags tags a column's vectors, and returns how many are listed. It leaves the column plain if
// too few are regular to repay the branches.
func (c *Column) chooseTags(tags []uint8, lanes, perTask int) (listed int) {
	var counts [TagHeld + 1]int
	index, untilTask := c.index, 0
	c.Pattern = c.findPattern()
	for v := range tags {
		var tag uint8
		// The usual widths are unrolled.
		switch rest := index[v*lanes:]; {
		case c.Pattern != Irregular && len(rest) >= lanes:
			tag = [...]uint8{Consecutive: TagRun, Uniform: TagSame}[c.Pattern]
		case lanes == 4 && len(rest) >= 4 && isRunOfFour(rest), lanes == 8 && len(rest) >= 8 && isRunOfFour(rest) && isRunOfFour(rest[3:]) && rest[7] == rest[6]+1:
			tag = TagRun
		default:
			tag = c.classify(rest[:min(lanes, len(rest))], lanes)
		}
		if untilTask--; untilTask < 0 {
			untilTask = perTask - 1
		} else if tag == TagSame && c.added && tags[v-1] == TagSame && index[v*lanes] == index[v*lanes-1] {
			tags[v-1] = TagHeld
			counts[TagSame]--
			counts[TagHeld]++
		}
		tags[v] = tag
		if counts[tag&3]++; tag == TagListed && 4*counts[TagListed] > 3*len(tags) {
			return 0
		}
	}
	if tasks := (len(tags) + perTask - 1) / perTask; c.Pattern == Irregular && counts[TagHeld] > 0 && counts[TagHeld]+tasks == len(tags) && counts[TagSame] == tasks {
		c.Pattern = Summed
	}
	for tag, count := range counts {
		if c.Tags |= uint8(min(count, 1)) << tag; count > counts[c.Usual] {
			c.Usual = uint8(tag)
		}
	}
	return counts[TagListed]
}

func (c *Column) findPattern() Pattern {
	if len(c.index) < minShiftedLanes {
		return Irregular
	}
	want, step := c.index[0], c.index[1]-c.index[0]
	if step != 1 && (step != 0 || c.stored || c.padded) {
		return Irregular
	}
	for _, i := range c.index {
		if i != want {
			return Irregular
		}
		want += step
	}
	return [...]Pattern{Uniform, Consecutive}[step]
}

func isRunOfFour(index []int32) bool {
	return index[3] == index[0]+3 && index[2] == index[0]+2 && index[1] == index[0]+1
}

// putIndices repeats the last index in the lanes that a partial vector lacks.
func putIndices(words []uint32, index []int32) {
	if len(index) >= len(words) {
		for lane, i := range index[:len(words)] {
			words[lane] = uint32(i)
		}
		return
	}
	for lane := range words {
		words[lane] = uint32(index[min(lane, len(index)-1)])
	}
}

// AppendSignature appends all that a kernel's code depends on besides its op-list.
func (t *Tables) AppendSignature(signature []byte) []byte {
	flag := func(set bool) byte {
		if set {
			return 1
		}
		return 0
	}
	port := func(p *sweep.Port, column, partner int32) {
		base := t.Base(p, column)
		if pattern := t.Columns[column].Pattern; pattern == Consecutive || pattern == Uniform {
			base = p.Cell(0)
		}
		signature = append(signature, byte(base), byte(base>>8), byte(base>>16), byte(base>>24),
			byte(column), byte(column>>8), byte(column>>16), t.Columns[column].Usual<<5|t.Columns[column].Tags<<1|flag(p.Store),
			byte(partner), byte(partner>>8), byte(partner>>16), byte(t.Columns[column].Pattern))
	}
	signature = append(signature, byte(t.Lanes), byte(t.Tail()), flag(t.Vectors() > 1))
	for i, column := range t.ReadColumns {
		if column >= 0 {
			port(&t.Sweep.Reads[i], column, t.ReadPartners[i])
		}
	}
	for i, column := range t.WriteColumns {
		port(&t.Sweep.Writes[i], column, t.WritePartners[i])
		signature = append(signature, flag(t.Straddles[i]))
	}
	return signature
}
