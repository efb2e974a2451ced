package native

import (
	"amplnl/gocore/internal/expr"
	"amplnl/gocore/internal/sweep"
)

// A kernel takes a sweep one vector of lanes at a time, and streams through two tables that have a
// record for each vector: one of parameters and one of indices. Ports share a column of the index
// table if their indices are the same or differ by a constant, as those of a vertex's coordinates do.
// A plain column holds an index for each lane. A tagged column holds one word, a number times four
// plus one of these tags.
const (
	tagRun    = iota // consecutive cells, from the numbered one
	tagListed        // the indices are elsewhere in the table, that many words after the record's start
	tagSame          // the numbered cell in every lane
	tagHeld          // tagSame, and so is the next vector: a sum can stay in a register
)

type column struct {
	index []int32
	// added and stored say how ports write through the column. Padded stores do not count.
	added, stored bool
	tags          uint8 // bit t is set if tag t occurs; 0 in a plain column
	isZero        bool  // the sweep has one lane, and its index is 0
	offset        int32 // in words from the start of a record
}

// tables is a sweep laid out for a kernel.
type tables struct {
	sweep *sweep.Sweep
	lanes int // in a vector

	columns []column
	// readColumns, writeColumns and paramSlots give by number a port's column and a parameter's place
	// in its record. They are -1 for what the code does not use.
	readColumns, writeColumns, paramSlots []int32
	recordWords, recordParams             int32
	// straddles marks the write ports that add to runs of cells one lane at a time.
	straddles []bool

	words  []uint32
	params []float64
}

func (t *tables) vectors() int { return (t.sweep.Lanes + t.lanes - 1) / t.lanes }

// tail returns the number of lanes in a last, partial vector, or 0.
func (t *tables) tail() int { return t.sweep.Lanes % t.lanes }

// layOut fills the tables for a sweep. All but words and params is overwritten by the next call.
func (t *tables) layOut(s *sweep.Sweep, lanes int) {
	*t = tables{
		sweep: s, lanes: lanes, columns: t.columns[:0], writeColumns: t.writeColumns[:0], straddles: t.straddles[:0],
		readColumns: unused(t.readColumns, len(s.Reads)), paramSlots: unused(t.paramSlots, len(s.Params)),
	}
	for i := range s.Code.Code {
		switch in := &s.Code.Code[i]; in.Op {
		case expr.Var:
			t.readColumns[in.Args[0]] = t.columnOf(s.Reads[in.Args[0]].Index)
		case expr.Param:
			t.paramSlots[in.Args[0]] = t.recordParams
			t.recordParams++
		}
	}
	for _, port := range s.Writes {
		number := t.columnOf(port.Index)
		c := &t.columns[number]
		c.added, c.stored = c.added || !port.Store, c.stored || port.Store && !port.Padded
		t.writeColumns = append(t.writeColumns, number)
	}
	t.packIndices()
	t.packParams()
	for i := range s.Writes {
		t.straddles = append(t.straddles, t.isStraddling(i))
	}
}

// isStraddling reports a port whose runs partly overlap those of another, as in a stencil. A vector
// load would wait there for the other's store to reach the cache, which takes longer than single lanes.
func (t *tables) isStraddling(number int) bool {
	addsRuns := func(i int) bool {
		return !t.sweep.Writes[i].Store && t.columns[t.writeColumns[i]].tags&(1<<tagRun) != 0
	}
	if !addsRuns(number) {
		return false
	}
	const vectorsInFlight = 4
	lane, port := t.sweep.Lanes/3, &t.sweep.Writes[number]
	for i := range t.sweep.Writes {
		distance := int(port.Cell(lane) - t.sweep.Writes[i].Cell(lane))
		if addsRuns(i) && distance%t.lanes != 0 && max(distance, -distance) < vectorsInFlight*t.lanes {
			return true
		}
	}
	return false
}

func unused(numbers []int32, count int) []int32 {
	numbers = numbers[:0]
	for range count {
		numbers = append(numbers, -1)
	}
	return numbers
}

func (t *tables) columnOf(index []int32) int32 {
	for i := range t.columns {
		if &t.columns[i].index[0] == &index[0] {
			return int32(i)
		}
	}
	if len(index) >= minShiftedLanes {
		for i := range t.columns {
			if isShifted(index, t.columns[i].index) {
				return int32(i)
			}
		}
	}
	t.columns = append(t.columns, column{index: index, isZero: len(index) == 1 && index[0] == 0})
	return int32(len(t.columns) - 1)
}

// minShiftedLanes keeps short sweeps, whose tables are small anyway, from having a kernel for each shift.
const minShiftedLanes = 256

func isShifted(index, other []int32) bool {
	shift := index[0] - other[0]
	for lane, i := range index {
		if i-other[lane] != shift {
			return false
		}
	}
	return true
}

// base returns the cell from which a port counts the indices in its column.
func (t *tables) base(port *sweep.Port, column int32) int32 {
	return port.Base + port.Index[0] - t.columns[column].index[0]
}

func (t *tables) vector(c *column, v int) []int32 {
	return c.index[v*t.lanes : min((v+1)*t.lanes, len(c.index))]
}

// classify tags one vector of a column, but never as tagHeld.
func (t *tables) classify(c *column, v int) uint8 {
	index := t.vector(c, v)
	// Reading past a partial vector is harmless, but writing there is not.
	isRun, isSame := len(index) == t.lanes || !c.added && !c.stored, !c.stored && (c.added || len(index) > 1)
	for lane, i := range index {
		isRun, isSame = isRun && i == index[0]+int32(lane), isSame && i == index[0]
		if !isRun && !isSame {
			return tagListed
		}
	}
	if isRun {
		return tagRun
	}
	return tagSame
}

func (t *tables) packIndices() {
	vectors, listedWords := t.vectors(), 0
	var tags []uint8
	if t.lanes > 1 {
		tags = make([]uint8, vectors*len(t.columns))
	}
	for i := range t.columns {
		c := &t.columns[i]
		if c.offset = t.recordWords; t.lanes > 1 {
			listedWords += t.lanes * t.chooseTags(c, tags[i*vectors:][:vectors])
		}
		if c.tags == 0 {
			t.recordWords += int32(t.lanes)
		} else {
			t.recordWords++
		}
	}

	listed := vectors * int(t.recordWords)
	t.words = make([]uint32, listed+listedWords)
	for v := range vectors {
		record := v * int(t.recordWords)
		for i := range t.columns {
			c := &t.columns[i]
			switch at, index := record+int(c.offset), t.vector(c, v); {
			case c.tags == 0:
				putIndices(t.words[at:at+t.lanes], index)
			case tags[i*vectors+v] == tagListed:
				t.words[at] = uint32(listed-record)<<2 | tagListed
				putIndices(t.words[listed:listed+t.lanes], index)
				listed += t.lanes
			default:
				t.words[at] = uint32(index[0])<<2 | uint32(tags[i*vectors+v])
			}
		}
	}
}

// chooseTags tags a column's vectors, and returns how many are listed. It leaves the column plain if
// too few are regular to repay the branches.
func (t *tables) chooseTags(c *column, tags []uint8) (listed int) {
	perTask := t.sweep.Chunk() / t.lanes
	for v := range tags {
		tags[v] = t.classify(c, v)
		if c.added && v%perTask != 0 && tags[v] == tagSame && tags[v-1] == tagSame && c.index[v*t.lanes] == c.index[v*t.lanes-1] {
			tags[v-1] = tagHeld
		}
	}
	for _, tag := range tags {
		c.tags |= 1 << tag
		if tag == tagListed {
			listed++
		}
	}
	if 4*listed > 3*len(tags) {
		c.tags, listed = 0, 0
	}
	return listed
}

// putIndices repeats the last index in the lanes that a partial vector lacks.
func putIndices(words []uint32, index []int32) {
	for lane := range words {
		words[lane] = uint32(index[min(lane, len(index)-1)])
	}
}

// paramLanes is the length of a parameter in its record: code for one lane works on two equal ones.
func (t *tables) paramLanes() int { return max(t.lanes, 2) }

func (t *tables) packParams() {
	if t.recordParams == 0 {
		return
	}
	width := t.paramLanes()
	t.params = sweep.Aligned(t.vectors() * int(t.recordParams) * width)
	for number, slot := range t.paramSlots {
		if slot < 0 {
			continue
		}
		values := t.sweep.Params[number]
		for v := range t.vectors() {
			to := t.params[(v*int(t.recordParams)+int(slot))*width:][:width]
			from := values[v*t.lanes : min((v+1)*t.lanes, len(values))]
			for lane := copy(to, from); lane < width; lane++ {
				to[lane] = from[len(from)-1]
			}
		}
	}
}

// appendSignature appends all that a kernel's code depends on besides its op-list.
func (t *tables) appendSignature(signature []byte) []byte {
	flag := func(set bool) byte {
		if set {
			return 1
		}
		return 0
	}
	port := func(p *sweep.Port, column int32) {
		base := t.base(p, column)
		signature = append(signature, byte(base), byte(base>>8), byte(base>>16), byte(base>>24),
			byte(column), byte(column>>8), byte(column>>16), t.columns[column].tags<<2|flag(t.columns[column].isZero)<<1|flag(p.Store))
	}
	signature = append(signature, byte(t.lanes), byte(t.tail()), flag(t.vectors() > 1))
	for i, column := range t.readColumns {
		if column >= 0 {
			port(&t.sweep.Reads[i], column)
		}
	}
	for i, column := range t.writeColumns {
		port(&t.sweep.Writes[i], column)
		signature = append(signature, flag(t.straddles[i]))
	}
	return signature
}
