package lake

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"regexp"
	"slices"

	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

var commitName = regexp.MustCompile(`^\d{20}\.json$`)

// action is a line of a commit, as in the Delta transaction log protocol.
type action struct {
	Add *struct {
		Path           string    `json:"path"`
		DeletionVector *struct{} `json:"deletionVector"`
	} `json:"add"`
	Remove   *struct{} `json:"remove"`
	MetaData *struct {
		Configuration map[string]string `json:"configuration"`
	} `json:"metaData"`
}

func refuseDelta(root, why string) error {
	return refuse(root, "a Delta table "+why, "deltalake.DeltaTable(PATH).to_pyarrow_table()")
}

// currentDelta drops the files of writes that were never committed.
func currentDelta(ctx context.Context, root, folder string, logNames []string, data []store.Info) ([]store.Info, error) {
	commits := slices.DeleteFunc(logNames, func(name string) bool { return !commitName.MatchString(name) })
	if len(commits) == 0 || commits[len(commits)-1] != fmt.Sprintf("%020d.json", len(commits)-1) {
		return nil, refuseDelta(root, "whose early log is gone, so it may have removed files")
	}
	added := map[string]bool{}
	for _, name := range commits {
		if err := readCommit(ctx, root, name, added); err != nil {
			return nil, err
		}
	}
	data = slices.DeleteFunc(data, func(file store.Info) bool { return within(root, file.Path) && !added[file.Path] })
	for _, file := range data {
		delete(added, file.Path)
	}
	for path := range added {
		if within(folder, path) {
			return nil, refuseDelta(root, "whose log names files that are not in its folder")
		}
	}
	return data, nil
}

func readCommit(ctx context.Context, root, name string, added map[string]bool) error {
	path := store.Join(root, "_delta_log", name)
	content, err := store.ReadFile(ctx, path)
	if err != nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(content))
	for {
		var a action
		err := decoder.Decode(&a)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return fault.Invalidf("%s: the Delta log is damaged: %v", path, err)
		case a.Remove != nil, a.Add != nil && a.Add.DeletionVector != nil:
			return refuseDelta(root, "whose log removes files, so its folder holds rows that are no longer in it")
		case a.MetaData != nil && !slices.Contains([]string{"", "none"}, a.MetaData.Configuration["delta.columnMapping.mode"]):
			return refuseDelta(root, "whose files do not have the names of its columns")
		case a.Add != nil:
			file, err := url.PathUnescape(a.Add.Path)
			if err != nil {
				return fault.Invalidf("%s: the Delta log is damaged: %v", path, err)
			}
			added[store.Join(root, file)] = true
		}
	}
}
