package main

import (
	"bytes"
	"os"
	"testing"
)

func TestCommittedTableIsCurrent(t *testing.T) {
	committed, err := os.ReadFile("../../../testdata/bike-rentals.csv")
	if err != nil {
		t.Fatal(err)
	}
	if !bytes.Equal(committed, table()) {
		t.Error("testdata/bike-rentals.csv is not what the generator writes; run go generate ./internal/dev/example")
	}
}
