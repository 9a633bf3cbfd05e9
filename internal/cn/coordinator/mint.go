package coordinator

import (
	"cmp"
	"context"
	"crypto/rand"
	"regexp"
	"strings"

	"github.com/google/uuid"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/keylock"
)

var (
	doiPrefix = regexp.MustCompile(`^(?i:doi:|https?://(?:dx\.)?doi\.org/)?(10\.\d{4,9}(?:\.\d+)*)(?:/(.*))?$`)
	arkPrefix = regexp.MustCompile(`^(?i:ark:/?)?([0-9bcdfghjkmnpqrstvwxz]{5,})(?:/(.*))?$`)
)

// Identifiers reserves and mints identifiers.
type Identifiers struct {
	State *Coordinator

	// turns lets one large batch be staged at a time.
	turns keylock.Set
}

// Mint returns a new identifier in a scheme's syntax, under a prefix, and may
// reserve it. Only a DOI under the federation's own prefix is ever registered outside.
func (i *Identifiers) Mint(
	ctx context.Context, caller fsm.Caller, idempotencyKey, scheme, scope string, reserve bool,
) (string, error) {
	op := &fsm.Mint{Reserve: reserve, Random: strings.ToLower(rand.Text()[:16])}
	scope = strings.TrimSpace(scope)
	switch strings.ToUpper(strings.TrimSpace(scheme)) {
	case "", "UUID":
		op.Prefix, op.Random = cmp.Or(scope, "urn:uuid:"), uuid.NewString()
	case "DOI":
		if isOwn, err := i.mintsOwnDOI(ctx, caller, scope); err != nil {
			return "", err
		} else if isOwn {
			return i.MintDOI(ctx, caller, idempotencyKey, "")
		}
		match := doiPrefix.FindStringSubmatch(cmp.Or(scope, "10.5072")) // which DataCite has retired, so it is nobody's
		if match == nil {
			return "", dataone.InvalidRequest.Errorf("%.100q is not a DOI prefix; give one like 10.5063 or 10.5063/F1", scope)
		}
		op.Prefix, op.Random = "doi:"+match[1]+"/"+match[2], strings.ToUpper(op.Random)
	case "ARK": // 99999 is set aside for tests
		match := arkPrefix.FindStringSubmatch(cmp.Or(scope, "99999/fk4"))
		if match == nil {
			return "", dataone.InvalidRequest.Errorf("%.100q is not an ARK prefix; give one like 13030 or ark:/13030/m5", scope)
		}
		op.Prefix = "ark:/" + match[1] + "/" + match[2]
	default:
		return "", dataone.InvalidRequest.Errorf("%.60q is not a known scheme; use UUID, DOI or ARK", scheme)
	}
	if err := dataone.CheckIdentifier(op.Prefix + op.Random); err != nil {
		return "", err
	}
	return i.State.Write(ctx, caller, idempotencyKey, op)
}

// Generate reserves what it mints, as the DataONE CNs do, except when a member
// node asks: there the specification promises no reservation.
func (i *Identifiers) Generate(ctx context.Context, caller fsm.Caller, idempotencyKey, scheme, scope string) (string, error) {
	return i.Mint(ctx, caller, idempotencyKey, scheme, scope, caller.Via == "")
}
