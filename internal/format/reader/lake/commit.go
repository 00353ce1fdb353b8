package lake

import (
	"context"
	"encoding/json"
	"regexp"
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Databricks puts a write's number in the names of its files. Beside them it leaves _started_NUMBER and, if the write succeeds, _committed_NUMBER.
var writeNumber = regexp.MustCompile(`-tid-(\d+)-`)

// Committed leaves out the files of writes that failed or are under way, and those that a later write replaced.
func Committed(ctx context.Context, files []store.Info) (kept []store.Info, err error) {
	byFolder := map[string]*writes{}
	for _, file := range files {
		folder, name := store.Split(file.Path)
		number := writeNumber.FindStringSubmatch(name)
		if number != nil && byFolder[folder] == nil {
			byFolder[folder], err = readWrites(ctx, folder)
		}
		if err != nil {
			return nil, err
		}
		if number == nil || byFolder[folder].holds(name, number[1]) {
			kept = append(kept, file)
		}
	}
	return kept, nil
}

// writes is what the markers in a folder say.
type writes struct {
	// isMarked is by the number of a write, and the others are by the name of a file.
	isMarked, isAdded, isRemoved map[string]bool
}

func (w *writes) holds(name, number string) bool {
	return !w.isRemoved[name] && (w.isAdded[name] || !w.isMarked[number])
}

func readWrites(ctx context.Context, folder string) (*writes, error) {
	files, err := store.List(ctx, folder)
	if err != nil {
		return nil, err
	}
	w := &writes{isMarked: map[string]bool{}, isAdded: map[string]bool{}, isRemoved: map[string]bool{}}
	for _, file := range files {
		parent, name := store.Split(file.Path)
		kind, number, _ := strings.Cut(strings.TrimPrefix(name, "_"), "_")
		if parent != folder || !strings.HasPrefix(name, "_") || !slices.Contains([]string{"started", "committed"}, kind) {
			continue
		}
		w.isMarked[number] = true
		if kind == "committed" {
			err = w.addCommit(ctx, file.Path)
		}
		if err != nil {
			return nil, err
		}
	}
	return w, nil
}

func (w *writes) addCommit(ctx context.Context, path string) error {
	content, err := store.ReadFile(ctx, path)
	if err != nil {
		return err
	}
	var commit struct{ Added, Removed []string }
	if err := json.Unmarshal(content, &commit); err != nil {
		return fault.Invalidf("%s does not list the files of its write: %w", path, err)
	}
	for _, name := range commit.Added {
		w.isAdded[name] = true
	}
	for _, name := range commit.Removed {
		w.isRemoved[name] = true
	}
	return nil
}
