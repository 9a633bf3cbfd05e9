package datasets

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

const (
	adoptedAtOnce = 32
	// adoptionPause is how long the leader leaves a map alone that it could not read.
	adoptionPause = 5 * time.Second
)

// KeepAdopting is the leader's loop that reads other clients' maps into the records.
func (s *Service) KeepAdopting(ctx context.Context) {
	var after *fsm.Object
	for pause := time.Duration(0); notify.Pace(ctx, pause); {
		var queued []*fsm.Object
		s.cn.ReadLocal(func(v *fsm.View) { queued = v.Unread(after, adoptedAtOnce) })
		pause = 200 * time.Millisecond
		for _, o := range queued {
			s.adoptUnlessResting(ctx, o)
		}
		if after = nil; len(queued) == adoptedAtOnce {
			after, pause = queued[len(queued)-1], time.Millisecond
		}
	}
}

func (s *Service) adoptUnlessResting(ctx context.Context, o *fsm.Object) {
	if until, _ := s.resting.Get(o.Meta.Identifier); time.Now().Before(until) {
		return
	}
	err := s.adopt(ctx, o)
	if errors.Is(err, errTooLarge) { // whoever changes its dataset is told
		err = s.dequeue(ctx, o)
	}
	if err != nil {
		s.cn.Log.Debug("cannot read a resource map into its dataset yet", "identifier", o.Meta.Identifier, "error", err)
		s.resting.Add(o.Meta.Identifier, time.Now().Add(adoptionPause))
	}
}

// maxAdopted bounds the members of another client's map.
const maxAdopted = 4 * dataset.MaxFiles

var errTooLarge = dataone.InsufficientResources.Errorf("a resource map of the dataset has more than %d members, "+
	"which are not changed with it; change them by their identifiers", maxAdopted)

// adopt proposes what a map says, or that the record of other descriptions be looked at.
func (s *Service) adopt(ctx context.Context, o *fsm.Object) error {
	op := &fsm.Adopt{PID: o.Meta.Identifier}
	if !o.IsMap() || o.Deleted || !o.Kept || o.Place().Describes != 0 {
		return s.dequeue(ctx, o)
	}
	metadata, err := s.metadataOf(ctx, o)
	switch {
	case errors.Is(err, dataone.InvalidRequest) || err == nil && metadata == nil: // one that cannot be read holds nothing
		return s.dequeue(ctx, o)
	case err != nil:
		return err
	}
	var mayAdopt bool
	s.cn.ReadLocal(func(v *fsm.View) { mayAdopt = v.MayAdopt(o, v.Object(metadata.Meta.Identifier)) })
	if !mayAdopt {
		return s.dequeue(ctx, o)
	}
	members, err := s.membersOf(ctx, o)
	if len(members) > maxAdopted {
		return errTooLarge
	}
	if err == nil {
		err = s.scan(ctx, func(v *fsm.View) error {
			fillAdoption(v, op, v.Object(metadata.Meta.Identifier), members)
			return nil
		})
	}
	if err != nil {
		return err
	}
	return s.cn.Do(ctx, op)
}

// dequeue writes nothing for an object that is not queued, so that reading a stray map costs the log nothing.
func (s *Service) dequeue(ctx context.Context, o *fsm.Object) error {
	var isQueued bool
	if s.cn.ReadLocal(func(v *fsm.View) { isQueued = v.IsUnread(o) }); !isQueued {
		return nil
	}
	return s.cn.Do(ctx, &fsm.Adopt{PID: o.Meta.Identifier})
}

// fillAdoption pins each series that the map names to its newest object, so that the version keeps its files.
func fillAdoption(v *fsm.View, op *fsm.Adopt, metadata *fsm.Object, members []member) {
	op.Metadata = metadata.Meta.Identifier
	seen := map[string]bool{op.PID: true}
	author := fsm.Caller{Subject: v.Normal(v.Object(op.PID).Meta.Submitter)}
	for _, m := range members {
		if o, _ := v.Find(m.id); o != nil && (mayKnow(v, author, o) || o.Meta.Identifier == op.Metadata) {
			m.id = o.Meta.Identifier
		}
		switch {
		case m.id == op.Metadata:
			op.MetadataPath = m.path
		case !seen[m.id] && dataone.CheckIdentifier(m.id) == nil:
			op.Files, seen[m.id] = append(op.Files, fsm.Entry{ID: m.id, Path: m.path}), true
		}
	}
	if d := v.DatasetOf(metadata); d != nil {
		op.Patterns = d.Decisions.Patterns
		markRestricted(v, op.Files, op.Patterns, v.Files(d, d.Lists))
	}
}

func mayKnow(v *fsm.View, caller fsm.Caller, o *fsm.Object) bool {
	_, refusal := v.Lookup(caller, o.Meta.Identifier, dataone.Read)
	return refusal == nil
}

// markRestricted marks the files that have come to a path which a pattern covers, since an earlier list.
func markRestricted(v *fsm.View, files []fsm.Entry, patterns []string, earlier []fsm.Entry) {
	if len(patterns) == 0 {
		return
	}
	wasCovered := map[string]bool{}
	isCovered := func(e fsm.Entry) bool {
		path := pathOf(v, e)
		return slices.ContainsFunc(patterns, func(pattern string) bool { return dataset.Covers(pattern, path) })
	}
	for _, e := range earlier {
		wasCovered[e.ID] = isCovered(e)
	}
	for i, e := range files {
		files[i].Restrict = !wasCovered[e.ID] && isCovered(e)
	}
}

// pathOf returns a file's path in its list, or else its own name.
func pathOf(v *fsm.View, e fsm.Entry) string {
	if e.Path != "" {
		return e.Path
	}
	if o := v.Object(e.ID); o != nil {
		return dataset.PathOf(&o.Meta)
	}
	return ""
}

// CatchUp reads into its record whatever maps an object's dataset has that the leader has yet to reach.
// It does nothing for an object that describes none.
func (s *Service) CatchUp(ctx context.Context, o *fsm.Object) (err error) {
	var keeps bool
	s.cn.ReadLocal(func(v *fsm.View) { keeps = v.CheckKeepsDatasets() == nil && !v.Gathering() })
	if !keeps || !o.Kept || o.Original != "" {
		return nil
	}
	if err := s.catchUpWithRestore(ctx); err != nil {
		return err
	}
	var unread []*fsm.Object
	metadata := o
	if o.IsMap() && o.Place().Describes == 0 {
		if metadata, err = s.metadataOf(ctx, o); metadata == nil {
			return err
		}
		unread = append(unread, o)
	}
	maps, err := s.unreadMaps(ctx, metadata)
	for _, one := range append(maps, unread...) {
		var isDone bool
		s.cn.ReadLocal(func(v *fsm.View) {
			now := v.Object(one.Meta.Identifier)
			isDone = now.Place().Describes != 0 && !v.IsUnread(now)
		})
		if !isDone {
			err = cmp.Or(err, s.adopt(ctx, one))
		}
	}
	return err
}

// catchUpWithRestore reads all the maps that a restore has brought back. Until one is read nothing says whose
// it is, not even the search index, and a version that it makes would move the numbers of later ones.
func (s *Service) catchUpWithRestore(ctx context.Context) error {
	unlock, err := s.catchingUp.Lock(ctx, "restore")
	if err != nil {
		return err
	}
	defer unlock()
	var queued []*fsm.Object
	s.cn.ReadLocal(func(v *fsm.View) { queued = v.UnreadFromBeforeRestore() })
	for _, o := range queued {
		var isUnread bool
		if s.cn.ReadLocal(func(v *fsm.View) { isUnread = v.IsUnread(o) }); isUnread && ctx.Err() == nil {
			s.adoptUnlessResting(context.WithoutCancel(ctx), o)
		}
	}
	return ctx.Err()
}

// unreadMaps returns what may be missing from the record of a description's dataset, the oldest first.
func (s *Service) unreadMaps(ctx context.Context, o *fsm.Object) (maps []*fsm.Object, err error) {
	var doubted []*fsm.Object
	err = s.scan(ctx, func(v *fsm.View) error {
		if s.search == nil { // which cannot tell whose the queued maps are
			maps = v.Unread(nil, adoptedAtOnce)
		}
		doubted = doubtedVersions(v, v.Object(o.Meta.Identifier))
		return nil
	})
	for _, metadata := range doubted {
		if s.search == nil && metadata.Map == "" {
			continue
		}
		found, failure := s.mapsOf(ctx, metadata)
		if err = cmp.Or(err, failure); metadata.Place().Describes != 0 {
			maps = append(maps, metadata)
		}
		maps = append(maps, slices.DeleteFunc(found, func(m *fsm.Object) bool { return s.isOthers(ctx, m, metadata) })...)
	}
	return maps, err
}

// isOthers reports whether an unrecorded map gives its files to other metadata, or to none.
func (s *Service) isOthers(ctx context.Context, resourceMap, metadata *fsm.Object) bool {
	if resourceMap.Place().Describes != 0 {
		return false
	}
	own, err := s.metadataOf(ctx, resourceMap)
	return errors.Is(err, dataone.InvalidRequest) || err == nil && (own == nil || own.Meta.Identifier != metadata.Meta.Identifier)
}

// doubtedVersions returns the metadata that may have a map which is not recorded.
func doubtedVersions(v *fsm.View, o *fsm.Object) (doubted []*fsm.Object) {
	at, isRecorded := v.Locate(o)
	if isRecorded {
		o = v.Object(at.Metadata)
		if last := v.Version(at.Dataset, at.Dataset.Versions); !v.HasUnread() && last.Files.Map != "" && at.Files.Map != "" {
			return nil
		}
	}
	if !v.IsMetadata(&o.Meta) {
		return nil
	}
	chain, _ := v.Chain(o)
	for i, metadata := range chain {
		if at, isRecorded := v.Locate(metadata); !isRecorded || at.Files.Map == "" || i == len(chain)-1 || v.IsUnread(metadata) {
			doubted = append(doubted, metadata)
		}
	}
	return doubted
}

// Lookup returns the metadata or the map that an identifier leads a caller to, once its record is up to date.
func (s *Service) Lookup(ctx context.Context, caller fsm.Caller, id string, found *fsm.Object) (o *fsm.Object, err error) {
	if err := s.CatchUp(ctx, found); err != nil { // the maps are read instead
		s.cn.Log.Debug("a dataset's record is not up to date", "identifier", id, "error", err)
	}
	err = s.cn.Store.Read(func(v *fsm.View) error {
		o, err = v.LookupVersion(caller, id)
		return err
	})
	return o, err
}
