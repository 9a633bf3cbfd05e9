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
	fsm.FamilyDOI
	// tombstone is set if a hidden DOI's page still cites it.
	tombstone *fsm.Tombstone

	attributes json.RawMessage
	digest     string
}

func (u update) hides() bool { return !u.IsPublic }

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
	if slices.ContainsFunc(p.family.Versions, fsm.CitedEdition.Waits) {
		return nil, errWaiting
	}
	v.ProposeVersionDOIs(&p.family)
	var public []update
	for _, member := range p.family.Members {
		switch {
		case member.IsPublic:
			public = append(public, update{FamilyDOI: member})
		case member.Tried: // of any other, the agency must hear nothing
			p.updates = append(p.updates, update{FamilyDOI: member, tombstone: p.tombstoneOf(v, member)})
		}
	}
	isJobs := func(member fsm.FamilyDOI) bool { return member.Name == job.Name }
	if job.Tried && len(p.family.Versions) > 0 && !slices.ContainsFunc(p.family.Members, isJobs) { // so it stands for nothing now
		p.updates = append(p.updates, update{FamilyDOI: fsm.FamilyDOI{DOI: job}})
	}
	p.updates = append(p.updates, public...) // what is to be hidden goes first
	return p, nil
}

// tombstoneOf returns that of the last version which a hidden DOI described, if that shows a citation.
func (p *plan) tombstoneOf(v *fsm.View, member fsm.FamilyDOI) *fsm.Tombstone {
	stone := v.Tombstone(fsm.Caller{}, p.family.Versions[member.Place].ID)
	if stone == nil || stone.Metadata == nil && stone.Citation == "" {
		return nil
	}
	return stone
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
	if u.hides() {
		u.attributes = r.hiding(ctx, p, u)
	} else {
		described, err := r.DOIRecord(ctx, p.family, u.FamilyDOI)
		if err != nil {
			return err
		}
		u.attributes = described.DataCiteRegistration()
	}
	u.digest = digestOf(p.salt, string(u.attributes))
	return nil
}

// hiding leaves the agency no more than the DOI's page shows.
func (r *registrar) hiding(ctx context.Context, p *plan, u *update) json.RawMessage {
	left, reason := new(record.Record), ""
	if u.tombstone != nil {
		reason = u.tombstone.Reason
		if cited, err := r.TombstoneRecord(ctx, u.tombstone); err == nil { // it is hidden either way
			left = cited
		}
	}
	left.Page = r.DOIPage(p.family, u.FamilyDOI)
	return left.DataCiteHiding(reason)
}
