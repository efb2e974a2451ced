package interp

import "amplnl/gocore/internal/sweep"

// layout is how the cells of a port lie, over one task.
type layout uint8

const (
	scattered layout = iota
	consecutive
	repeated // most lanes have the cell of the lane before
)

func layouts(ports []sweep.Port, from, to int) []layout {
	result := make([]layout, len(ports))
	for i, port := range ports {
		index, steps, repeats := port.Index[from:to], 0, 0
		for lane := 1; lane < len(index); lane++ {
			switch index[lane] - index[lane-1] {
			case 0:
				repeats++
			case 1:
				steps++
			}
		}
		if steps == len(index)-1 {
			result[i] = consecutive
		} else if 4*repeats > 3*len(index) {
			result[i] = repeated
		}
	}
	return result
}

func gather(values, cells []float64, index []int32, l layout) {
	if l == consecutive {
		copy(values, cells[index[0]:])
		return
	}
	for lane, i := range index[:len(values)] {
		values[lane] = cells[i]
	}
}

func store(cells []float64, index []int32, l layout, values []float64) {
	if l == consecutive {
		copy(cells[index[0]:], values)
		return
	}
	for lane, i := range index[:len(values)] {
		cells[i] = values[lane]
	}
}

func accumulate(cells []float64, index []int32, l layout, values []float64) {
	index = index[:len(values)]
	switch l {
	case consecutive:
		run := cells[index[0]:][:len(values)]
		for lane, value := range values {
			run[lane] += value
		}
	case repeated:
		current, sum := index[0], 0.0
		for lane, i := range index {
			if i != current {
				cells[current] += sum
				current, sum = i, 0
			}
			sum += values[lane]
		}
		cells[current] += sum
	case scattered:
		for lane, i := range index {
			cells[i] += values[lane]
		}
	}
}
