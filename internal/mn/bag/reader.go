package bag

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/mn/member"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/protocol/spool"
)

// Reader is a member node's Sender. It reads objects under one caller's rights.
type Reader struct {
	Node   *member.Member
	Caller member.Caller
}

// Sources prefers the node's own copy. Another's private copy comes through a CN, so that
// the caller's token goes to no further node.
func (r Reader) Sources(_ context.Context, file dataset.File) ([]Source, error) {
	var sources []Source
	var throughCN bool
	for _, l := range file.Locations {
		switch {
		case l.NodeIdentifier == r.Node.ID:
			sources = slices.Insert(sources, 0, r.own(file.Meta))
		case access.IsPublic(file.Meta):
			sources = append(sources, r.public(file.Meta, l))
		default:
			throughCN = true
		}
	}
	if throughCN {
		open := func(ctx context.Context, offset int64) (io.ReadCloser, error) {
			return dataset.Download(ctx, r.Node.For(r.Caller), file.Meta.Identifier, offset)
		}
		sources = append(sources, Source{Node: "the CNs", Open: open})
	}
	return sources, nil
}

// public is another node's copy. That node does not see who the client is, so this one counts the download.
func (r Reader) public(m *dataone.SystemMetadata, at dataone.ObjectLocation) Source {
	cfg := client.Config{URLs: []string{at.BaseURL}, Version: cmp.Or(at.Versions...), Transport: r.Node.Uncertified,
		Timeout: 10 * time.Second}
	node := client.New(cfg).WithHeader(mnproto.AsNode())
	return Source{
		Node: at.NodeIdentifier,
		Open: func(ctx context.Context, offset int64) (io.ReadCloser, error) {
			content, err := node.Get(ctx, m.Identifier, offset)
			if err == nil && offset == 0 {
				r.Node.CountUse(ctx, r.Caller, terms.UseDownload, m.Identifier)
			}
			return content, err
		},
		Hash: func(ctx context.Context) (dataone.Checksum, error) {
			return node.Checksum(ctx, m.Identifier, m.Checksum.Algorithm)
		},
	}
}

func (r Reader) own(m *dataone.SystemMetadata) Source {
	return Source{
		Node: r.Node.ID,
		Open: func(ctx context.Context, offset int64) (io.ReadCloser, error) {
			return r.openOwn(ctx, m.Identifier, offset)
		},
		Hash: func(ctx context.Context) (dataone.Checksum, error) {
			return r.Node.Checksum(ctx, member.Held{SystemMetadata: m}, m.Checksum.Algorithm)
		},
	}
}

func (r Reader) openOwn(ctx context.Context, pid string, offset int64) (io.ReadCloser, error) {
	held, err := r.Node.Authorize(ctx, r.Caller, pid, member.Use{Permission: dataone.Read, Event: terms.EventRead, Bytes: true})
	if err != nil {
		return nil, err
	}
	content, err := r.Node.Open(ctx, held)
	if err != nil {
		return nil, err
	}
	if _, err := content.Seek(offset, io.SeekStart); err != nil {
		return nil, errors.Join(err, content.Close())
	}
	sent := spool.SentWhole
	if offset > 0 {
		sent = spool.SentRange
	}
	r.Node.LogRead(r.Caller, held, sent)
	return content, nil
}
