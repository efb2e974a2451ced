package native

import (
	"fmt"
	"strings"

	"amplnl/gocore/internal/native/vec"
	"amplnl/gocore/internal/sweep"
)

// listing collects the text of the kernels of one Compile.
type listing struct {
	kernels []*listedKernel
	byEntry map[int]*listedKernel
}

type listedKernel struct {
	text  string
	tasks [][]int // by program
}

func (l *listing) addKernel(entry int, t *tables, code []vec.Instr) {
	k := &listedKernel{text: t.String() + vec.Text(code)}
	l.kernels, l.byEntry[entry] = append(l.kernels, k), k
}

func (l *listing) addTask(entry, program, task int) {
	k := l.byEntry[entry]
	for len(k.tasks) <= program {
		k.tasks = append(k.tasks, nil)
	}
	k.tasks[program] = append(k.tasks[program], task)
}

// text names the programs only if there are several.
func (l *listing) text(programs int) string {
	var text strings.Builder
	for _, k := range l.kernels {
		var users []string
		for program, tasks := range k.tasks {
			if len(tasks) == 0 {
				continue
			}
			user := taskRanges(tasks)
			if programs > 1 {
				user += fmt.Sprint(" of program ", program)
			}
			users = append(users, user)
		}
		fmt.Fprintf(&text, "loop for %s, %s", strings.Join(users, " and "), k.text)
	}
	return text.String()
}

// taskRanges writes rising numbers as in "tasks 0-3, 7".
func taskRanges(tasks []int) string {
	if len(tasks) == 1 {
		return fmt.Sprint("task ", tasks[0])
	}
	var ranges []string
	for first, last := 0, 0; last < len(tasks); last++ {
		if last+1 < len(tasks) && tasks[last+1] == tasks[last]+1 {
			continue
		}
		text := fmt.Sprint(tasks[first])
		if last > first {
			text += fmt.Sprint("-", tasks[last])
		}
		ranges, first = append(ranges, text), last+1
	}
	return "tasks " + strings.Join(ranges, ", ")
}

var tagNames = [...]string{tagRun: "consecutive", tagListed: "scattered", tagSame: "equal", tagHeld: "summed in a register"}

// String gives the width, and a line for each port in use.
func (t *tables) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "width %d\n", t.lanes)
	for i, column := range t.readColumns {
		if column >= 0 {
			fmt.Fprintf(&text, "  read %d: %s\n", i, t.access(column))
		}
	}
	for i, column := range t.writeColumns {
		fmt.Fprintf(&text, "  write %d: %s, %s\n", i, t.access(column), manner(&t.sweep.Writes[i], t.straddles[i]))
	}
	return text.String()
}

func (t *tables) access(number int32) string {
	c := &t.columns[number]
	var kinds []string
	for tag, name := range tagNames {
		if c.tags&(1<<tag) != 0 {
			kinds = append(kinds, name)
		}
	}
	switch {
	case c.isZero:
		return "fixed cell"
	case c.tags == 0:
		kinds = []string{"indexed"}
	}
	return fmt.Sprintf("column %d, %s", number, strings.Join(kinds, " or "))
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
