package cost

import (
	"github.com/meshntf/meshntf/internal/graph/layout"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/sys/machine"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
)

// CheckMesh refuses unrolled stages on a mesh if the runner could not carry their elements.
func (s Site) CheckMesh(load Load, m mesh.Mesh) error {
	l, err := load.layout(m)
	if err != nil {
		return err
	}
	if err := s.Check(load, l); err != nil {
		return err
	}
	blockBytes := load.TensorBytes() / float64(m.Blocks())
	if !load.isDense() && blockBytes > s.GroupBytes {
		return s.needsFinerMesh(m, "entries", blockBytes)
	}
	return nil
}

// Check does the same for the iterations of a layout.
func (s Site) Check(load Load, l *layout.Layout) error {
	for mode, length := range l.Shape {
		sizes := l.OwnerSizes(mode)
		size := sizes.Element
		limit := s.ElementBytes
		if sizes.Group > s.GroupBytes {
			size = sizes.Group
			limit = s.GroupBytes
		}
		if size <= limit {
			continue
		}
		if l.NeedsWholeFactor(mode) {
			return fault.Invalidf("the constraint %s couples the %d rows of mode %d, so at rank %d one worker must receive %s at once, and this runner carries at most %s. "+
				"Use a lower rank or a constraint that treats rows alone, or run on one machine",
				l.Constraints[mode], length, mode+1, load.Rank, machine.Size(size), machine.Size(limit))
		}
		return fault.Invalidf("a row block of mode %d needs %s at once, and this runner carries at most %s. Use a lower rank or, if the run began on another runner, finish it there",
			mode+1, machine.Size(size), machine.Size(limit))
	}
	if l.CoreBytes() > s.GroupBytes {
		return fault.Invalidf("on the mesh %s the core's owner receives %s at once, and this runner carries at most %s; use a smaller {Options.Core} or a coarser {Config.Mesh}",
			mesh.Format(l.Mesh.Parts()), machine.Size(l.CoreBytes()), machine.Size(s.GroupBytes))
	}
	if l.BlockBytes() > s.GroupBytes {
		return s.needsFinerMesh(l.Mesh, "rows", l.BlockBytes())
	}
	return nil
}

func (s Site) needsFinerMesh(m mesh.Mesh, what string, bytes float64) error {
	return fault.Invalidf("on the mesh %s a block receives %s of %s at once, and this runner carries at most %s; use a finer {Config.Mesh}",
		mesh.Format(m.Parts()), machine.Size(bytes), what, machine.Size(s.GroupBytes))
}
