package lake

import (
	"context"
	"encoding/json"
	"slices"
	"strconv"

	"github.com/meshntf/meshntf/internal/storage/store"
)

// metadata is a version of a table, as in the Iceberg specification.
type metadata struct {
	Updated   int64 `json:"last-updated-ms"`
	Current   int64 `json:"current-snapshot-id"`
	Snapshots []struct {
		ID      int64             `json:"snapshot-id"`
		Summary map[string]string `json:"summary"`
	} `json:"snapshots"`
}

func refuseIceberg(root, why string) error {
	return refuse(root, "an Iceberg table "+why, "table.scan().to_arrow()")
}

// currentIceberg drops the metadata. The manifests are not read, so the table must only ever have
// been appended to, and have as many files as its folder.
func currentIceberg(ctx context.Context, root, folder string, versions []string, data []store.Info) ([]store.Info, error) {
	latest, err := latestMetadata(ctx, root, versions)
	if err != nil {
		return nil, err
	}
	data = slices.DeleteFunc(data, func(file store.Info) bool { return within(store.Join(root, "metadata"), file.Path) })
	files := 0
	for _, file := range data {
		if within(root, file.Path) {
			files++
		}
	}
	var current map[string]string
	for _, snapshot := range latest.Snapshots {
		deletes := snapshot.Summary["total-delete-files"]
		if snapshot.Summary["operation"] != "append" || deletes != "" && deletes != "0" {
			return nil, refuseIceberg(root, "whose log removes files, so its folder holds rows that are no longer in it")
		}
		if snapshot.ID == latest.Current {
			current = snapshot.Summary
		}
	}
	isWhole := within(folder, store.Join(root, "data"))
	if isWhole && current["total-data-files"] != strconv.Itoa(files) {
		return nil, refuseIceberg(root, "whose folder does not hold just the files of its current snapshot")
	}
	return data, nil
}

func latestMetadata(ctx context.Context, root string, versions []string) (latest metadata, err error) {
	for _, path := range versions {
		content, err := store.ReadFile(ctx, path)
		if err != nil {
			return latest, err
		}
		var version metadata
		if err := json.Unmarshal(content, &version); err != nil {
			return latest, refuseIceberg(root, "whose metadata is compressed or damaged")
		}
		if version.Updated >= latest.Updated {
			latest = version
		}
	}
	return latest, nil
}
