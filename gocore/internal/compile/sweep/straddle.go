package sweep

import "slices"

// In a stencil, several ports add to runs of cells that are a lane or two apart. A vector load of one run
// must then wait for the store to another to reach the cache, which takes longer than single lanes would.
// So all but a pair of such ports store to tables of their own, which later sweeps add to the cells.

// minStraddlingLanes repays the further sweeps.
const minStraddlingLanes = 4 * Block

// unstraddle returns the phase, and then one for the additions that it defers, if there are any.
func unstraddle(layout *Layout, phase Phase) []Phase {
	var deferred Phase
	var lanes []int32
	original := phase.Sweeps
	for number, s := range original {
		ports := s.straddlingPorts()
		if len(ports) == 0 {
			continue
		}
		if len(deferred.Sweeps) == 0 {
			phase.Sweeps = slices.Clone(original)
		}
		other := *s
		other.Writes, lanes, phase.Sweeps[number] = slices.Clone(s.Writes), CountTo(lanes, s.Lanes), &other
		for _, i := range ports {
			table := Port{Base: layout.Reserve(s.Lanes), Index: lanes[:s.Lanes]}
			deferred.Sweeps = append(deferred.Sweeps, &Sweep{
				Code: identity, Lanes: s.Lanes, Weight: 2, Reads: []Port{table}, Writes: []Port{s.Writes[i]},
			})
			table.Store, table.Padded = true, true
			other.Writes[i] = table
		}
	}
	if len(deferred.Sweeps) == 0 {
		return []Phase{phase}
	}
	return []Phase{phase, deferred}
}

// CountTo extends a list of 0, 1, 2 and so on to at least some length.
func CountTo(numbers []int32, length int) []int32 {
	numbers = slices.Grow(numbers, max(0, length-len(numbers)))
	for len(numbers) < length {
		numbers = append(numbers, int32(len(numbers)))
	}
	return numbers
}

// Overlap says how the runs of two ports that add lie to each other.
type Overlap uint8

// The overlaps, from the harmless to the worst.
const (
	Apart      Overlap = iota
	Neighbours         // one cell apart, so that a back end can add their values in registers
	Straddling
)

// Overlap returns the worst overlap of two write ports, in vectors of some lanes. It samples each half of the sweep,
// which may hold two stencils, and not the ends, which often differ.
func (s *Sweep) Overlap(i, j, lanes int) (worst Overlap) {
	const vectorsInFlight = 4 // whose stores may still be on their way
	for _, lane := range [...]int{s.Lanes / 3, s.Lanes * 3 / 4} {
		switch gap := int(s.Writes[i].Cell(lane) - s.Writes[j].Cell(lane)); {
		case gap%lanes == 0 || max(gap, -gap) >= vectorsInFlight*lanes:
		case gap == 1 || gap == -1:
			worst = Neighbours
		default:
			return Straddling
		}
	}
	return worst
}

// straddlingPorts returns the ports whose runs straddle those of earlier ports that stay.
func (s *Sweep) straddlingPorts() (ports []int) {
	if s.Lanes < minStraddlingLanes || len(s.Writes) < 2 {
		return nil
	}
	lane := s.Lanes / 3
	var staying []int
	for i := range s.Writes {
		if port := &s.Writes[i]; port.Store || !mostlySteps(port.Index[lane:min(lane+8*Block, s.Lanes)]) {
			continue
		}
		if slices.ContainsFunc(staying, func(other int) bool { return s.Overlap(i, other, Block) == Straddling }) {
			ports = append(ports, i)
		} else {
			staying = append(staying, i)
		}
	}
	return ports
}

// mostlySteps reports indices of which most vectors are runs.
func mostlySteps(index []int32) bool {
	breaks := 0
	for lane := 1; lane < len(index); lane++ {
		if index[lane] != index[lane-1]+1 {
			breaks++
		}
	}
	return 2*Block*breaks <= len(index)
}
