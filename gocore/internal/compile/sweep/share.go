package sweep

import (
	"cmp"
	"slices"
)

// Batch is the tasks From up to To. If it has Shares, threads may divide it.
type Batch struct {
	From, To int
	// Shares lists the tasks of each thread, in the order in which they can run. A thread gets the same stretch of
	// every sweep, and so tends to keep its cells in its own cache.
	Shares [][]int32
	// After lists for each task, counted from From, the earlier ones that write to its cache lines. Since it waits
	// only for those, the order of all additions is the program's, with no barrier between waves.
	After [][]int32
}

// Batches divides a program for some threads. Each phase with a parallel wave becomes one batch with shares.
func (p *Program) Batches(threads, cells int) (batches []Batch) {
	isParallel, from := map[int32]bool{}, 0
	for _, wave := range p.Waves {
		if wave.Parallel {
			isParallel[p.Tasks[from].Phase] = true
		}
		from = wave.End
	}
	lastWriters := make([]int32, cells/Block+1)
	for from = 0; from < len(p.Tasks); from = batches[len(batches)-1].To {
		b, phase := Batch{From: from, To: from}, p.Tasks[from].Phase
		for b.To < len(p.Tasks) && (p.Tasks[b.To].Phase == phase || !isParallel[phase] && !isParallel[p.Tasks[b.To].Phase]) {
			b.To++
		}
		if isParallel[phase] {
			b.Shares, b.After = shares(p.Tasks[b.From:b.To], threads), p.predecessors(b, lastWriters)
		}
		batches = append(batches, b)
	}
	return batches
}

// predecessors keeps in lastWriters, by cache line, 1 plus the number of a task.
func (p *Program) predecessors(b Batch, lastWriters []int32) [][]int32 {
	after := make([][]int32, b.To-b.From)
	for i := range after {
		own, seen := int32(b.From+i+1), int32(0)
		for line := range p.Tasks[b.From+i].lines {
			if writer := lastWriters[line]; writer != seen && writer != own && int(writer) > b.From {
				after[i], seen = append(after[i], writer-1-int32(b.From)), writer
			}
			lastWriters[line] = own
		}
		slices.Sort(after[i])
		after[i] = slices.Clone(slices.Compact(after[i]))
	}
	return after
}

// shares cuts the tasks, in the order of their places in their sweeps or their combination, into equal costs.
func shares(tasks []Task, threads int) [][]int32 {
	first, last, total := int32(MaxCells), int32(0), 0
	for _, t := range tasks {
		if total += t.Cost; t.Sweep == nil {
			first, last = min(first, t.Combination[0]), max(last, t.Combination[0])
		}
	}
	place := func(i int32) float64 {
		if t := &tasks[i]; t.Sweep != nil {
			return float64(t.From+t.To) / float64(2*t.Sweep.Lanes)
		}
		return float64(tasks[i].Combination[0]-first) / float64(last-first+1)
	}
	order := CountTo(nil, len(tasks))
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(place(a), place(b)) })
	byThread, before := make([][]int32, threads), 0
	for _, i := range order {
		thread := int(int64(before+tasks[i].Cost/2) * int64(threads) / int64(total+1))
		byThread[thread], before = append(byThread[thread], i), before+tasks[i].Cost
	}
	for _, share := range byThread {
		slices.Sort(share)
	}
	return byThread
}
