package datasets

import (
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/internal/scimeta"
)

// Publish makes a version of the caller's drafts, once it has read the metadata and the map that the caller wrote.
func (s *Service) Publish(ctx context.Context, r Request, p dataset.Publication) (done dataset.Published, err error) {
	unlock, err := s.changing.Lock(ctx, r.Caller.Subject)
	if err != nil {
		return done, err
	}
	defer unlock()
	steps, err := s.publish(ctx, r, p)
	if err != nil && !s.isPublished(ctx, r.Caller, p.Metadata, p.Map) {
		return done, err
	}
	return s.complete(ctx, r.Caller, p.Metadata, steps)
}

func (s *Service) publish(ctx context.Context, r Request, p dataset.Publication) (steps int, err error) {
	var metadata, resourceMap draft
	err = s.cn.Read(ctx, r.Caller, func(v *fsm.View) (err error) {
		if metadata, err = findDraft(v, r.Caller, p.Metadata); err != nil {
			return err
		}
		if resourceMap, err = findDraft(v, r.Caller, p.Map); err != nil {
			return err
		}
		if resourceMap.meta.FormatID != ore.Format {
			return dataone.InvalidRequest.Errorf("a resource map has the format %s", ore.Format).About(p.Map)
		}
		return cmp.Or(v.CheckKeepsDatasets(), checkMetadataKind(v, metadata.meta), checkPreserved(v, resourceMap.meta))
	})
	if err != nil {
		return 0, err
	}
	if _, err := s.checkMetadata(ctx, metadata); err != nil {
		return 0, err
	}
	members, err := s.readMembers(ctx, resourceMap.meta, func() (io.ReadSeekCloser, error) {
		return s.cn.OpenDraft(ctx, resourceMap.meta, resourceMap.node)
	})
	if err != nil {
		return 0, err
	}
	op := fsm.PublishVersion{Metadata: metadata.examined(), Map: resourceMap.examined(), Grant: p.Grant, Replication: p.Replication}
	if err := takeMembers(&op, members); err != nil {
		return 0, err
	}
	if op.Base, err = s.baseAfter(ctx, r.Caller, metadata.meta.Obsoletes); err != nil {
		return 0, err
	}
	return s.commit(ctx, r, op, nil)
}

// baseAfter returns the last version that has some metadata, which a draft obsoletes.
func (s *Service) baseAfter(ctx context.Context, caller fsm.Caller, obsoletes string) (base string, err error) {
	if obsoletes == "" {
		return "", nil
	}
	var o *fsm.Object
	err = s.cn.Read(ctx, caller, func(v *fsm.View) error {
		o, err = v.Lookup(caller, obsoletes, dataone.Write)
		return err
	})
	if err == nil {
		err = s.prepareBase(ctx, caller, o)
	}
	if err != nil {
		return "", err
	}
	base = o.Meta.Identifier
	s.cn.ReadLocal(func(v *fsm.View) {
		if d := v.DatasetOf(v.Object(base)); d != nil && v.Version(d, v.Newest(d)).Metadata == base {
			base = v.Version(d, v.Newest(d)).ID()
		}
	})
	return base, nil
}

// draft is one that a CN is to read.
type draft struct {
	meta *dataone.SystemMetadata
	node *fsm.Node
}

func (d draft) examined() fsm.Examined {
	return fsm.Examined{PID: d.meta.Identifier, Checksum: d.meta.Checksum}
}

func findDraft(v *fsm.View, caller fsm.Caller, pid string) (draft, error) {
	d := v.ReadyDraft(caller, pid)
	if d == nil {
		return draft{}, cmp.Or(dataone.CheckIdentifier(pid), fsm.NoDraft(pid))
	}
	d.Meta.RightsHolder = caller.Subject // whose turn it takes to be read
	node, err := v.Node(d.Meta.AuthoritativeMemberNode)
	return draft{&d.Meta, node}, err
}

func checkMetadataKind(v *fsm.View, m *dataone.SystemMetadata) error {
	if !v.IsMetadata(m) {
		return dataone.InvalidRequest.Errorf("the format %.200s is not listed as one of science metadata", m.FormatID).About(m.Identifier)
	}
	return cmp.Or(checkPreserved(v, m), scimeta.CheckSize(m))
}

func checkPreserved(v *fsm.View, m *dataone.SystemMetadata) error {
	if settings := v.Settings(); !settings.Preserves(m.Size) {
		return dataone.InvalidRequest.Errorf("the metadata or the map is larger than the setting preserve-up-to, %d bytes; split the dataset", settings.PreserveUpTo)
	}
	return nil
}

func (s *Service) checkMetadata(ctx context.Context, d draft) (doubts []string, err error) {
	content, err := s.cn.OpenDraft(ctx, d.meta, d.node)
	if err != nil {
		return nil, err
	}
	defer func() { _ = content.Close() }()
	release, err := s.takeParsingRoom(ctx, d.meta.RightsHolder, d.meta)
	if err != nil {
		return nil, err
	}
	defer release()
	return scimeta.Check(content, d.meta)
}

func takeMembers(op *fsm.PublishVersion, members []member) error {
	if !slices.ContainsFunc(members, func(m member) bool { return m.id == op.Metadata.PID }) {
		return dataone.InvalidRequest.Errorf("the resource map does not hold the metadata").About(op.Metadata.PID)
	}
	if len(members) > dataset.MaxFiles+1 {
		return errTooManyFiles
	}
	for _, m := range members {
		if m.id == op.Metadata.PID {
			op.MetadataPath = m.path
		} else {
			op.Files = append(op.Files, fsm.Entry{ID: m.id, Path: m.path})
		}
	}
	return nil
}
