// Package prepare forwards to internal/model/prepare until its last importers name that.
package prepare

import "github.com/meshntf/meshntf/internal/model/prepare"

// Record is prepare.Record.
type Record = prepare.Record

// FormatVersion is that of Code.
const FormatVersion = prepare.FormatVersion

// Code codes a record.
var Code = prepare.Code
