package datasets

import (
	"cmp"
	"context"
	"fmt"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// Gone returns what is left of the version that an identifier names, or nil if it stands or never was public.
func (s *Service) Gone(ctx context.Context, caller fsm.Caller, id string) *dataset.Gone {
	var stone *fsm.Tombstone
	s.cn.ReadLocal(func(v *fsm.View) { stone = v.Tombstone(caller, id) })
	if stone == nil {
		return nil
	}
	gone := &dataset.Gone{
		Identifier: id, Version: stone.Number, Deleted: stone.Deleted, Citation: stone.Citation,
		Withdrawal: dataset.Withdrawal{Date: stone.At, Reason: stone.Reason}, Instead: s.Instead(caller, id),
	}
	if !stone.Deleted && stone.Dataset.Decisions.Withdrawal != nil {
		gone.Version = 0 // since all of them are
	}
	if stone.Metadata != nil {
		gone.Citation = s.citationOf(ctx, stone.Metadata, stone.Located)
	}
	if HidesAuthors(caller) {
		gone.Citation = ""
	}
	return gone
}

// citationOf is empty if the metadata cannot be read now.
func (s *Service) citationOf(ctx context.Context, metadata *fsm.Object, at fsm.Located) string {
	about, err := s.cn.ReadDataset(ctx, metadata)
	if err != nil {
		return ""
	}
	id := cmp.Or(at.ID(), metadata.Meta.Identifier)
	var name string
	s.cn.ReadLocal(func(v *fsm.View) {
		name = cmp.Or(doiOf(ifEverSent(v.WholeDOI(metadata)), metadata.Meta.SeriesID), doiOf(ifEverSent(v.VersionDOI(id)), id))
	})
	cited := s.Records().versionRecord(about.Description, metadata, id, name)
	cited.Number = at.Number
	return cited.Citation().String()
}

// ifEverSent keeps from a tombstone, which anyone may read, a DOI that was minted after the dataset was closed.
func ifEverSent(row *fsm.DOI) *fsm.DOI {
	if row == nil || !row.Tried {
		return nil
	}
	return row
}

// Instead returns the page of the newest other version that a caller may read, of the dataset that an identifier is about.
func (s *Service) Instead(caller fsm.Caller, id string) (page string) {
	s.cn.ReadLocal(func(v *fsm.View) {
		o, _ := v.Find(id)
		if d := v.DatasetOf(cmp.Or(o, v.Object(id))); d != nil {
			if _, shown := v.ShownTo(caller, d); shown != "" && shown != id {
				page = s.PageOf(shown)
			}
		}
	})
	return page
}

// Explain adds to the refusal of a version that is withdrawn or deleted why it is.
func (s *Service) Explain(ctx context.Context, caller fsm.Caller, id string, refusal *dataone.Error) error {
	var unrecorded *fsm.Object
	s.cn.ReadLocal(func(v *fsm.View) {
		if o, _ := v.Find(id); o != nil && o.WasPublic && !o.InDataset() && v.HasUnread() { // as just after a restore
			unrecorded = o
		}
	})
	if unrecorded != nil {
		_ = s.CatchUp(ctx, unrecorded) // the refusal stands either way
	}
	var stone *fsm.Tombstone
	s.cn.ReadLocal(func(v *fsm.View) { stone = v.Tombstone(caller, id) })
	if stone == nil {
		return refusal
	}
	explained := *refusal
	explained.Description = "this version was " + map[bool]string{false: "withdrawn", true: "deleted"}[stone.Deleted]
	if stone.At != 0 {
		explained.Description += " on " + stone.At.Std().Format("2 Jan 2006")
	}
	if stone.Reason != "" {
		explained.Description += ": " + stone.Reason
	}
	return &explained
}

// Deletion returns the command that deletes an object. Unless it is to be blank, the tombstone
// of a version keeps the citation if there is a reason, or the version was withdrawn for one.
func (s *Service) Deletion(ctx context.Context, id, reason string, blank bool) *fsm.Delete {
	op := &fsm.Delete{ID: id, Reason: reason}
	var metadata *fsm.Object
	var at fsm.Located
	s.cn.ReadLocal(func(v *fsm.View) {
		o, _ := v.Find(id)
		if o == nil || blank || !o.Kept || v.CheckKeepsDatasets() != nil {
			return
		}
		at, _ = v.Locate(o)
		if metadata = cmp.Or(v.Object(at.Metadata), o); at.Dataset != nil && op.Reason == "" {
			op.Reason = cmp.Or(v.WithdrawalOf(at.Dataset, at.DatasetVersion), new(fsm.Withdrawal)).Reason
		}
		if stone := v.Tombstone(fsm.Caller{}, metadata.Meta.Identifier); stone != nil && stone.Metadata == nil {
			metadata = nil // a citation that its owner has hidden stays hidden
		}
	})
	if metadata != nil && op.Reason != "" && !metadata.Deleted && metadata.EverPublic() {
		op.Citation = fmt.Sprintf("%.*s", fsm.MaxCitation, s.citationOf(ctx, metadata, at))
	}
	return op
}
