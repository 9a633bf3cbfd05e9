package dois

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/record"
)

// This file works out what the agency should have of each DOI of one dataset.

// update is what one DOI is to become.
type update struct {
	row *fsm.DOI
	// place is that of the public version which it describes among the family's, or -1 if it is to be hidden.
	place int
	whole bool
	// tombstone is set if a hidden DOI's page still cites it.
	tombstone *fsm.Tombstone

	attributes json.RawMessage
	digest     string
}

func (u update) hides() bool { return u.place < 0 }

// plan is a job, as the state had it at one moment.
type plan struct {
	job     *fsm.DOI
	family  fsm.DOIFamily
	updates []update
	contact string
	// salt makes every digest another after a restore, when the agency may have more than the state knows of.
	salt string
}

var errWaiting = dataone.Unavailable("the dataset waits for a member node to report since the restore")

func (r *registrar) readPlan(v *fsm.View, job *fsm.DOI) (*plan, error) {
	p := &plan{job: job, family: v.FamilyBehind(job), contact: r.Contact(v.Settings()), salt: r.salt(v)}
	v.ProposeVersionDOIs(p.family)
	if whole := p.family.Whole; whole != nil {
		p.add(v, update{row: whole, place: p.family.LastPublic(), whole: true})
	}
	for place, version := range p.family.Versions {
		if version.Waits() {
			return nil, errWaiting
		}
		if !version.IsPublic {
			place = -1
		}
		if version.DOI != nil {
			p.add(v, update{row: version.DOI, place: place})
		}
	}
	// What is to be hidden goes first.
	slices.SortStableFunc(p.updates, func(a, b update) int { return min(a.place, 0) - min(b.place, 0) })
	return p, nil
}

// add leaves out a DOI that has never been public, of which the agency must hear nothing.
func (p *plan) add(v *fsm.View, u update) {
	if u.hides() && !u.row.Tried {
		return
	}
	if u.hides() {
		stone := v.Tombstone(fsm.Caller{}, u.row.Target())
		if stone != nil && (!stone.Deleted || stone.Citation != "") {
			u.tombstone = stone
		}
	}
	p.updates = append(p.updates, u)
}

func (r *registrar) salt(v *fsm.View) string {
	if r.Agency == nil {
		return v.Epoch()
	}
	return v.Epoch() + " " + r.Agency.URL
}

// setup stands for all that every record depends on.
func (r *registrar) setup(v *fsm.View) string {
	return digestOf(r.salt(v), r.PortalURL, v.Settings().RepositoryName)
}

func digestOf(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\n")))
	return base64.RawStdEncoding.EncodeToString(sum[:15])
}

// render writes the request for an update.
func (r *registrar) render(ctx context.Context, p *plan, u *update) error {
	switch {
	case u.tombstone != nil:
		u.attributes = record.DataCiteTombstone(u.tombstone.Reason)
	case u.hides():
		u.attributes = record.DataCiteBlank()
	default:
		described, err := r.DOIRecord(ctx, p.family, u.place, u.whole)
		if err != nil {
			return err
		}
		u.attributes = described.DataCiteRegistration()
	}
	u.digest = digestOf(p.salt, string(u.attributes))
	return nil
}
