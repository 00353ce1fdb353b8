package matlab

import (
	"context"
	"slices"

	"github.com/meshntf/meshntf/internal/format/reader/packed"
)

// isDataset recognizes the data set object of Eigenvector's toolboxes.
func (a *array) isDataset() bool { return a.className == "dataset" && a.has("data") }

// inner lists the data set objects among some variables, and the fields of the structs.
func (f file) inner(ctx context.Context, regions []packed.Region) (found []packed.Variable, err error) {
	for _, region := range regions {
		s, a, err := f.enter(ctx, region)
		if err != nil {
			return nil, err
		}
		err = s.eachField(a, func(field *array) (bool, error) {
			v := packed.Variable{Name: a.name + "." + field.name, What: field.String(), Fitness: field.fitness()}
			if a.isDataset() {
				v.Name = a.name
			}
			if v.Fitness > vectorFitness && (field.name == "data" || a.class == classStruct) {
				found = append(found, v)
			}
			return false, nil
		})
		s.stream.Close()
		if err != nil {
			return nil, err
		}
	}
	return found, nil
}

// dataset locates the array of a data set object. A mode takes its labels, or else its axis scale.
func (s *scanner) dataset(a *array) (*packed.Layout, error) {
	var l *packed.Layout
	byMode := map[string][][]string{}
	err := s.eachField(a, func(field *array) (done bool, err error) {
		switch field.name {
		case "data":
			var values packed.Strip
			values, err = s.values(field)
			l = dense(field.shape, values)
		case "label", "axisscale", "title":
			byMode[field.name], err = s.firstColumn(field)
		}
		return false, err
	})
	if err != nil {
		return nil, err
	}
	l.Labels = make([][]string, len(l.Shape))
	l.ModeNames = make([]string, len(l.Shape))
	for mode, rows := range l.Shape {
		for _, lists := range [][][]string{byMode["axisscale"], byMode["label"]} {
			if mode < len(lists) && len(lists[mode]) == rows && slices.Max(lists[mode]) != "" {
				l.Labels[mode] = lists[mode]
			}
		}
		titles := byMode["title"]
		if mode < len(titles) && len(titles[mode]) == 1 {
			l.ModeNames[mode] = titles[mode][0]
		}
	}
	return l, nil
}

// firstColumn reads a cell array with a row for each mode. Its other columns hold names, and further sets.
func (s *scanner) firstColumn(a *array) (lists [][]string, err error) {
	if a.class != classCell || len(a.shape) == 0 || packed.Cells(a.shape) <= 0 {
		return nil, nil
	}
	for range a.shape[0] {
		cell, err := s.array()
		if err != nil {
			return nil, err
		}
		list, err := s.labels(cell)
		if err != nil {
			return nil, err
		}
		lists = append(lists, list)
		s.next = cell.end
	}
	return lists, nil
}
