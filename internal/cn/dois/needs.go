// Package dois keeps the registration agency in step with the DOIs that the federation has minted.
package dois

import (
	"context"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/record"
	"github.com/cairn-federation/cairn/internal/protocol/datacite"
)

// CN is what this package needs of a Coordinating Node.
type CN struct {
	State
	Records

	// Agency is nil if the CN was told of none.
	Agency *datacite.Agency
	// PortalURL is the address that the CNs share, if they do.
	PortalURL string
	Log       hclog.Logger
}

// State is the replicated state, as the coordinator reads and writes it.
type State interface {
	Do(ctx context.Context, op fsm.Op) error
	Now() time.Time
	Read(ctx context.Context, caller fsm.Caller, query func(*fsm.View) error) error
	ReadLocal(look func(*fsm.View))
}

// Records describes datasets to the outside.
type Records interface {
	DOIPage(family fsm.DOIFamily, member fsm.FamilyDOI) string
	DOIRecord(ctx context.Context, family fsm.DOIFamily, member fsm.FamilyDOI) (*record.Record, error)
	TombstoneRecord(ctx context.Context, stone *fsm.Tombstone) (*record.Record, error)
	Contact(fsm.Settings) string
}
