package datasets

import (
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/dataset"
	"github.com/cairn-federation/cairn/internal/ore"
	"github.com/cairn-federation/cairn/internal/scimeta"
)

// Publish makes a version of the caller's drafts, once it has read the metadata and the map itself.
func (s *Service) Publish(ctx context.Context, r Request, p dataset.Publication) (done dataset.Published, err error) {
	unlock, err := s.changing.Lock(ctx, r.Caller.Subject)
	if err != nil {
		return done, err
	}
	defer unlock()
	done.Steps, err = s.publish(ctx, r, p)
	if err != nil && s.isPublished(ctx, r.Caller, p) { // by an earlier try of the same request
		return dataset.Published{}, s.secureAgain(ctx, r.Caller, p)
	}
	return done, err
}

func (s *Service) isPublished(ctx context.Context, caller fsm.Caller, p dataset.Publication) (published bool) {
	err := s.cn.Read(ctx, caller, func(v *fsm.View) error {
		o, err := v.Lookup(caller, p.Metadata, dataone.Read)
		published = err == nil && o.Map == p.Map && p.Map != ""
		return err
	})
	return published && err == nil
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
		return checkKinds(v, metadata.meta, resourceMap.meta)
	})
	if err != nil {
		return 0, err
	}
	if err := s.checkMetadata(ctx, metadata); err != nil {
		return 0, err
	}
	members, err := s.readMembers(ctx, resourceMap.meta, func() (io.ReadSeekCloser, error) { return s.cn.OpenDraft(ctx, resourceMap.meta, resourceMap.node) })
	if err != nil {
		return 0, err
	}
	pids, err := filesAmong(members, p.Metadata)
	if err != nil {
		return 0, err
	}
	whole := fsm.Publish{Metadata: metadata.examined(), Map: resourceMap.examined(), Grant: p.Grant, Replication: p.Replication}
	return s.apply(ctx, r, fsm.MaxMembers, func(most int) (ops []fsm.Op, _ error) {
		for rest := pids; ; rest = rest[most:] {
			step := whole
			step.Members, step.Early = rest[:min(most, len(rest))], len(rest) > most
			if ops = append(ops, &step); !step.Early {
				return ops, nil
			}
		}
	})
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

func checkKinds(v *fsm.View, metadata, resourceMap *dataone.SystemMetadata) error {
	switch settings := v.Settings(); {
	case !isMetadata(v, metadata):
		return dataone.InvalidRequest.Errorf("the format %.200s is not listed as one of science metadata", metadata.FormatID).About(metadata.Identifier)
	case resourceMap.FormatID != ore.Format:
		return dataone.InvalidRequest.Errorf("a resource map has the format %s", ore.Format).About(resourceMap.Identifier)
	case !settings.Preserves(max(metadata.Size, resourceMap.Size)):
		return dataone.InvalidRequest.Errorf("the metadata or the map is larger than the setting preserve-up-to, %d bytes; split the dataset", settings.PreserveUpTo)
	}
	return scimeta.CheckSize(metadata)
}

func (s *Service) checkMetadata(ctx context.Context, d draft) error {
	content, err := s.cn.OpenDraft(ctx, d.meta, d.node)
	if err != nil {
		return err
	}
	defer func() { _ = content.Close() }()
	if err := s.cn.ParsingRoom().Take(ctx, d.meta.RightsHolder, scimeta.Cost(d.meta.Size)); err != nil {
		return err
	}
	defer s.cn.ParsingRoom().Give(scimeta.Cost(d.meta.Size))
	return scimeta.Check(content, d.meta)
}

func filesAmong(members []member, metadata string) (pids []string, err error) {
	if !slices.ContainsFunc(members, func(m member) bool { return m.id == metadata }) {
		return nil, dataone.InvalidRequest.Errorf("the resource map does not hold the metadata").About(metadata)
	}
	if len(members) > dataset.MaxFiles+1 {
		return nil, dataone.InvalidRequest.Errorf("a dataset has at most %d files; split it, or pack small files together", dataset.MaxFiles)
	}
	for _, m := range members {
		if m.id != metadata {
			pids = append(pids, m.id)
		}
	}
	return pids, nil
}
