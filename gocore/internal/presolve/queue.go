package presolve

// queue gives a matrix's rows, the shortest first. Equal ones take turns, so that a chain is merged
// in pairs and not from one end.
type queue struct {
	*matrix
	first, last [maxEntries + 1]int32 // by length: one more than the row, or 0
	next        []int32               // by row, likewise
	waiting     []bool
	shortest    int
}

func newQueue(m *matrix) *queue {
	return &queue{matrix: m, next: make([]int32, len(m.rows)), waiting: make([]bool, len(m.rows))}
}

func (q *queue) length(i int32) int { return min(len(q.rows[i].entries), maxEntries) }

func (q *queue) push(i int32) {
	if q.waiting[i] || !q.rows[i].listed {
		return
	}
	length := q.length(i)
	if q.first[length] == 0 {
		q.first[length] = i + 1
	} else {
		q.next[q.last[length]-1] = i + 1
	}
	q.last[length], q.next[i], q.waiting[i], q.shortest = i+1, 0, true, min(q.shortest, length)
}

func (q *queue) pushAll() {
	for i := range q.rows {
		q.push(int32(i))
	}
}

func (q *queue) pop() (i int32, found bool) {
	for q.shortest <= maxEntries {
		if i = q.first[q.shortest] - 1; i < 0 {
			q.shortest++
			continue
		}
		q.first[q.shortest], q.waiting[i] = q.next[i], false
		if q.length(i) > q.shortest {
			q.push(i)
		} else if q.rows[i].listed {
			return i, true
		}
	}
	return 0, false
}
