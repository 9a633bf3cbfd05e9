package datasets

import (
	"cmp"
	"context"
	"slices"

	"github.com/google/uuid"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// composition is a version for which the CN writes the map, and perhaps the metadata.
type composition struct {
	dataset.NewVersion
	Request
	// base is empty for a new dataset, and so are its two objects.
	base                  fsm.Located
	baseMetadata, baseMap *fsm.Object
	baseFiles             []fsm.Entry
	// series is empty if the dataset has none.
	series string
	// readAs says how whatever was doubtful in the description was read.
	readAs []string
}

func (c *composition) mapID() string { return fsm.MapFor(c.VersionID) }

// PublishVersion makes a version from a list of uploaded files and a description.
func (s *Service) PublishVersion(ctx context.Context, r Request, version dataset.NewVersion) (done dataset.Published, err error) {
	c := &composition{NewVersion: version, Request: r}
	c.VersionID = cmp.Or(c.VersionID, c.madeUp("version"))
	if err := cmp.Or(dataone.CheckIdentifier(c.VersionID), c.checkFiles(), checkPaths(c.Restrict), checkPaths(c.Exclude)); err != nil {
		return done, err
	}
	unlock, err := s.changing.Lock(ctx, r.Caller.Subject)
	if err != nil {
		return done, err
	}
	defer unlock()
	var steps int
	if !s.isPublished(ctx, r.Caller, c.VersionID, c.mapID()) {
		steps, err = s.compose(ctx, c)
	}
	if err != nil && !s.isPublished(ctx, r.Caller, c.VersionID, c.mapID()) {
		return done, err
	}
	done, err = s.complete(ctx, r.Caller, c.VersionID, steps)
	done.ReadAs = c.readAs
	return done, err
}

// madeUp returns a new identifier, which a request that is repeated under its idempotency key gets again.
func (c *composition) madeUp(purpose string) string {
	if c.Key == "" {
		return uuid.New().URN()
	}
	return dataset.DerivedID(purpose, c.Caller.Subject, c.Key)
}

func (c *composition) checkFiles() error {
	if len(c.Files) > dataset.MaxFiles {
		return errTooManyFiles
	}
	var names dataset.Namer
	for _, file := range append(slices.Clip(c.Files), dataset.Listed{ID: c.VersionID, Path: c.MetadataPath}) {
		if err := dataone.CheckIdentifier(file.ID); err != nil {
			return err
		}
		if file.Path == "" {
			continue
		}
		if safe := names.Name(file.Path); safe != file.Path {
			return dataone.InvalidRequest.Errorf("the path %.300q is unsafe, or another file has it; %.300q would do", file.Path, safe)
		}
	}
	return nil
}

var errTooManyFiles = dataone.InvalidRequest.Errorf("a dataset has at most %d files; split it, or pack small files together", dataset.MaxFiles)

func (s *Service) compose(ctx context.Context, c *composition) (steps int, err error) {
	if err := s.findBase(ctx, c); err != nil {
		return 0, err
	}
	if err := s.checkRestricted(ctx, c); err != nil {
		return 0, err
	}
	op := fsm.PublishVersion{Base: c.base.ID(), Grant: c.Grant, Replication: c.Replication, Embargo: c.Embargo}
	for _, file := range c.Files {
		op.Files = append(op.Files, fsm.Entry{ID: file.ID, Path: file.Path})
	}
	if op.Metadata, err = s.composeMetadata(ctx, c); err != nil {
		return 0, err
	}
	if op.Map, err = s.composeMap(ctx, c); err != nil {
		return 0, err
	}
	op.MetadataPath = c.MetadataPath
	if c.base.Dataset != nil && len(c.Restrict) > 0 {
		if err := s.restrictEarlier(ctx, c); err != nil {
			return 0, err
		}
	}
	return s.commit(ctx, c.Request, op, c.Restrict)
}

// findBase also refuses a caller who may not publish, before anything is written for it.
func (s *Service) findBase(ctx context.Context, c *composition) error {
	var o *fsm.Object
	err := s.cn.Read(ctx, c.Caller, func(v *fsm.View) (err error) {
		if err := v.CheckKeepsDatasets(); err != nil || c.Base != "" {
			o, _ = v.Find(c.Base)
			return err
		}
		c.Identifier = cmp.Or(c.Identifier, c.madeUp("dataset"))
		c.series = c.Identifier
		if _, missing := v.Find(c.series); missing == nil {
			return dataone.IdentifierNotUnique.Errorf("this exists already; to publish its next version, give the newest as base").About(c.series)
		}
		return dataone.CheckIdentifier(c.series)
	})
	if err != nil || c.Base == "" {
		return err
	}
	if o != nil {
		if err := s.prepareBase(ctx, c.Caller, o); err != nil {
			return err
		}
	}
	return s.scan(ctx, func(v *fsm.View) error {
		if o, err = v.LookupVersion(c.Caller, c.Base); err != nil {
			return err
		}
		if o.Meta.Identifier != c.Base {
			return dataone.InvalidRequest.Errorf("base must be the versionIdentifier that the files were chosen from, such as %s", o.Meta.Identifier)
		}
		if c.base, err = v.MayPublish(c.Caller, o.Meta.Identifier); err != nil {
			return err
		}
		c.baseMetadata, c.baseMap = v.Object(c.base.Metadata), v.Object(c.base.Files.Map)
		c.baseFiles, c.series = v.Files(c.base.Dataset, c.base.Files.Number), c.baseMetadata.Meta.SeriesID
		keepsFiles := c.Files == nil
		for i, e := range c.baseFiles {
			if o := v.Object(e.ID); keepsFiles && o != nil && !o.Deleted {
				c.Files = append(c.Files, dataset.Listed{ID: e.ID, Path: e.Path})
			}
			c.baseFiles[i].Path = pathOf(v, e)
		}
		return nil
	})
}

// prepareBase brings the record up to date for a caller who may write a description.
func (s *Service) prepareBase(ctx context.Context, caller fsm.Caller, o *fsm.Object) error {
	var mayWrite bool
	s.cn.ReadLocal(func(v *fsm.View) {
		mayWrite = v.MayChange(caller, o, dataone.Write) == nil && (o.IsMap() || v.IsMetadata(&o.Meta))
	})
	if !mayWrite {
		return nil // it is refused later, unless the version is only withdrawn
	}
	if err := s.CatchUp(ctx, o); err != nil {
		return err
	}
	return s.record(ctx, o)
}

// checkRestricted refuses a pattern that matches nothing, which may be a slip that would leave a file open.
func (s *Service) checkRestricted(ctx context.Context, c *composition) error {
	return s.scan(ctx, func(v *fsm.View) error {
		for _, pattern := range c.Restrict {
			isKept := c.base.Dataset != nil && slices.Contains(c.base.Dataset.Decisions.Patterns, pattern)
			covers := func(file dataset.Listed) bool {
				if o := v.Object(file.ID); o != nil && mayKnow(v, c.Caller, o) {
					file.Path = cmp.Or(file.Path, dataset.PathOf(&o.Meta))
				}
				return dataset.Covers(pattern, file.Path)
			}
			if !isKept && !slices.ContainsFunc(c.Files, covers) {
				return dataone.InvalidRequest.Errorf("no file matches %.300q, which is to be restricted, so nothing was published; correct it", pattern)
			}
		}
		return nil
	})
}

// restrictEarlier closes what the older versions have at the paths. A co-author may repeat patterns that are in force.
func (s *Service) restrictEarlier(ctx context.Context, c *composition) error {
	var isKnown bool
	s.cn.ReadLocal(func(v *fsm.View) {
		isNew := func(pattern string) bool { return !slices.Contains(c.base.Dataset.Decisions.Patterns, pattern) }
		isKnown = !slices.ContainsFunc(c.Restrict, isNew) && v.MayChange(c.Caller, c.baseMetadata, dataone.ChangePermission) != nil
	})
	if isKnown {
		return nil
	}
	earlier := &choice{id: c.base.Metadata, caller: c.Caller, Restriction: dataset.Restriction{Paths: c.Restrict}}
	_, err := s.decideInTurn(ctx, c.Request, earlier.id, earlier.plan)
	return err
}
