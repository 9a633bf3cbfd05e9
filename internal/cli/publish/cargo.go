package publish

import (
	"context"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/portable"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
)

// Cargo is an object that an administrator imports. Its bytes are at Path, or else are the Content.
type Cargo struct {
	Meta    *dataone.SystemMetadata
	Path    string
	Content []byte
}

func (c Cargo) file() *File {
	m := c.Meta
	return &File{Path: c.Path, Size: m.Size, Identifier: m.Identifier, FormatID: m.FormatID, Checksum: m.Checksum, content: c.Content}
}

// Unload uploads cargo as an import's drafts. Unless a node is named, each goes to the
// node that was its authority, if that is here, and never to one that its policy blocks.
func (f Federation) Unload(ctx context.Context, cargo []Cargo, node string) error {
	if len(cargo) == 0 {
		return nil
	}
	all, err := f.findTargets(ctx, node, "MNPackage")
	if err != nil {
		return err
	}
	byRoute := map[string][]Cargo{}
	for _, c := range cargo {
		route := []string{c.Meta.AuthoritativeMemberNode}
		if policy := c.Meta.ReplicationPolicy; policy != nil {
			route = append(route, policy.Blocked...)
		}
		byRoute[strings.Join(route, " ")] = append(byRoute[strings.Join(route, " ")], c)
	}
	for _, some := range byRoute {
		if err := all.unload(ctx, some); err != nil {
			return err
		}
	}
	return nil
}

// unload is for cargo with one authority and the same blocked nodes.
func (t *targets) unload(ctx context.Context, cargo []Cargo) error {
	first := cargo[0].Meta
	isAuthority := func(n target) bool { return n.document().Identifier == first.AuthoritativeMemberNode }
	nodes, err := t.allowedBy(first.ReplicationPolicy)
	if err != nil {
		return err
	}
	nodes.preferred.Store(int64(max(slices.IndexFunc(nodes.nodes, isAuthority), 0)))
	files := make([]*File, len(cargo))
	for i, c := range cargo {
		files[i] = c.file()
	}
	describe := func(file *File) *dataone.SystemMetadata {
		return &dataone.SystemMetadata{
			Identifier: file.Identifier, FormatID: file.FormatID, Size: file.Size, Checksum: file.Checksum, RightsHolder: portable.Importer,
		}
	}
	alone := func(ctx context.Context, file *File) error {
		return nodes.upload(ctx, file, storing{meta: describe(file), draft: true})
	}
	return nodes.uploadAll(ctx, files, sending{path: parcel.PathDraft, alone: alone, describe: describe, arrived: func(*File) {}})
}

// Replenish sends the bytes of cargo that is registered, and has no copy.
func (f Federation) Replenish(ctx context.Context, cargo []Cargo, node string) error {
	files := make([]*File, len(cargo))
	for i, c := range cargo {
		files[i] = c.file()
		files[i].object = &Found{Meta: c.Meta}
	}
	return f.mend(ctx, files, Terms{Node: node})
}
