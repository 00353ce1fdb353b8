// Package lake recognizes folders that are tables with a log, whose files may hold rows that were since deleted.
package lake

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Current takes all files under a folder, and those that look like data. It returns the data that belongs to the tables
// among them, or refuses a table that its files alone do not give. complete says that the files have every column.
func Current(ctx context.Context, folder string, all, data []store.Info) (_ []store.Info, complete bool, err error) {
	logs, err := logAbove(ctx, folder)
	if err != nil {
		return nil, false, err
	}
	delta, iceberg := map[string][]string{}, map[string][]string{}
	for _, file := range slices.Concat(logs, all) {
		parent, name := store.Split(file.Path)
		root, parentName := store.Split(parent)
		switch {
		case parentName == "_delta_log":
			delta[root] = append(delta[root], name)
		case parentName == "metadata" && strings.Contains(name, ".metadata.json"):
			iceberg[root] = append(iceberg[root], file.Path)
		case parentName == ".hoodie":
			return nil, false, refuse(root, "a Hudi table, whose files may hold several versions of a row", "")
		}
	}
	for root, names := range delta {
		data, err = currentDelta(ctx, root, folder, names, data)
		if err != nil {
			return nil, false, err
		}
	}
	for root, paths := range iceberg {
		data, err = currentIceberg(ctx, root, folder, paths, data)
		if err != nil {
			return nil, false, err
		}
	}
	return data, len(iceberg) > 0, nil
}

// logAbove lists the log of the table that a folder is a partition of, if it is one.
func logAbove(ctx context.Context, folder string) ([]store.Info, error) {
	root := folder
	for {
		parent, name := store.Split(root)
		if !strings.Contains(name, "=") && name != "data" {
			break
		}
		root = parent
	}
	if root == folder {
		return nil, nil
	}
	delta, err := store.List(ctx, store.Join(root, "_delta_log"))
	if err != nil || len(delta) > 0 || !within(store.Join(root, "data"), folder) {
		return delta, err
	}
	return store.List(ctx, store.Join(root, "metadata"))
}

// within reports whether a path is a folder, or lies in it.
func within(folder, path string) bool {
	return strings.HasPrefix(filepath.ToSlash(path)+"/", filepath.ToSlash(folder)+"/")
}

func refuse(root, what, python string) error {
	how := "write its current rows to a new folder of Parquet files"
	if python != "" {
		how += fmt.Sprintf(", or in Python: pyarrow.parquet.write_table(%s, 'table.parquet')", python)
	}
	return fault.Invalidf("%s is %s; %s", root, what, how)
}
