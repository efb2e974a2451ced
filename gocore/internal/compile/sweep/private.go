package sweep

import (
	"slices"

	"amplnl/gocore/internal/compile/oplist"
)

var identity = func() *oplist.List {
	var b oplist.Builder
	return b.Extract(b.Input(0))
}()

// addsToOneCell reports whether all lanes of an output go to the same cell.
func (p *Port) addsToOneCell() bool {
	for _, index := range p.Index {
		if index != p.Index[0] {
			return false
		}
	}
	return !p.Store
}

// privatize gives each task a private accumulator for a reduction over all lanes, such as the objective. A
// shared cell would keep the tasks from running in parallel. It returns sweeps that sum the accumulators.
func (s *scheduler) privatize(sweeps []*Sweep) (gathers []*Sweep) {
	for _, sweep := range sweeps {
		chunk := sweep.Chunk()
		if sweep.Lanes <= chunk {
			continue
		}
		var byLane, byTask []int32
		for i := range sweep.Writes {
			port := &sweep.Writes[i]
			if !port.addsToOneCell() {
				if gather := s.replicate(port, chunk); gather != nil {
					gathers = append(gathers, gather)
				}
				continue
			}
			if byLane == nil {
				byLane = make([]int32, sweep.Lanes)
				for lane := range byLane {
					if lane%chunk == 0 {
						byTask = append(byTask, int32(len(byTask)*Block))
					}
					byLane[lane] = byTask[len(byTask)-1]
				}
			}
			at := s.layout.Reserve(len(byTask) * Block)
			s.areas = append(s.areas, Area{At: at, Len: int32(len(byTask) * Block)})
			gathers = append(gathers, &Sweep{
				Code: identity, Lanes: len(byTask), Weight: 1,
				Reads: []Port{{Base: at, Index: byTask}}, Writes: []Port{{Base: port.Base, Index: port.Index[:len(byTask)]}},
			})
			*port = Port{Base: at, Index: byLane}
		}
	}
	return gathers
}

const (
	// replicas is how many tasks of a replicated port can run side by side.
	replicas = 4
	// minLanesPerCell keeps the adding up of the replicas to an eighth of the port's own work.
	minLanesPerCell = 8 * replicas
)

// replicate privatizes a port that adds to a few cells, such as the diagonal blocks of a pair potential.
// Each replica serves one stretch of the tasks, as each thread does.
func (s *scheduler) replicate(port *Port, chunk int) (gather *Sweep) {
	lanes := len(port.Index)
	if port.Store || lanes < 2*replicas*chunk || !slices.Contains(port.Index[:chunk], port.Index[lanes-1]) {
		return nil
	}
	ranks := map[int32]int32{}
	private := make([]int32, lanes)
	var cells []int32
	for lane, index := range port.Index {
		rank, known := ranks[index]
		if !known {
			if rank = int32(len(cells)); int(rank) >= lanes/minLanesPerCell {
				return nil
			}
			ranks[index], cells = rank, append(cells, index)
		}
		private[lane] = rank
	}

	stride, tasks := int32(len(cells)+Block-1)/Block*Block, (lanes+chunk-1)/chunk
	for lane := range private {
		private[lane] += int32(lane/chunk*replicas/tasks) * stride
	}
	at := s.layout.Reserve(replicas * int(stride))
	s.areas = append(s.areas, Area{At: at, Len: replicas * stride})
	gather = &Sweep{Code: sumOfReplicas, Lanes: len(cells), Weight: replicas, Writes: []Port{{Base: port.Base, Index: cells}}}
	consecutive := CountTo(nil, len(cells))
	for replica := range int32(replicas) {
		gather.Reads = append(gather.Reads, Port{Base: at + replica*stride, Index: consecutive})
	}
	*port = Port{Base: at, Index: private}
	return gather
}

var sumOfReplicas = func() *oplist.List {
	var b oplist.Builder
	sum := b.Input(0)
	for k := 1; k < replicas; k++ {
		sum = b.Add(sum, b.Input(k))
	}
	return b.Extract(sum)
}()
