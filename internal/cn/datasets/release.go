package datasets

import (
	"bytes"
	"cmp"
	"context"
	"html"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

var readByPublic = []access.Right{{Subject: dataone.Public, Permission: dataone.Read}}

// Record returns the description that an identifier stands for, once it is in a record, if the caller may share its dataset.
func (s *Service) Record(ctx context.Context, caller fsm.Caller, id string) (*fsm.Object, error) {
	o, err := s.findChangeable(ctx, caller, id)
	if err != nil {
		return nil, err
	}
	return o, cmp.Or(s.CatchUp(ctx, o), s.record(ctx, o))
}

// PublishUnderDOI does what MetacatUI's button asks of Metacat. It makes a public version with the same files and
// description, whose identifier is a DOI that mint gives. It returns that, also when it is asked again.
func (s *Service) PublishUnderDOI(ctx context.Context, r Request, id string, mint func(seed string) (string, error)) (string, error) {
	o, err := s.Record(ctx, r.Caller, id)
	if err != nil {
		return "", err
	}
	var base string
	s.cn.ReadLocal(func(v *fsm.View) {
		at, _ := v.Locate(v.Object(o.Meta.Identifier))
		for base = at.ID(); at.Dataset != nil && v.Version(at.Dataset, at.Number+1).ByMap; base = v.Version(at.Dataset, at.Number).ID() {
			at.Number++ // the newest files of this metadata are the ones that MetacatUI shows
		}
	})
	if base == "" {
		return "", fsm.ErrNoDataset(id)
	}
	name, err := mint("publish " + base)
	if err != nil {
		return "", err
	}
	done, err := s.PublishVersion(ctx, r, dataset.NewVersion{Base: base, VersionID: name, Grant: readByPublic})
	return done.VersionID, err
}

// Release makes a dataset public, which has its DOIs registered.
func (s *Service) Release(ctx context.Context, r Request, id string) error {
	_, err := s.Change(ctx, r, id, dataset.Change{Edit: access.Edit{Grant: readByPublic}})
	return err
}

// withPackageID keeps EML that is carried into a new version from naming itself by the last version's PID.
func withPackageID(content []byte, was, now string) []byte {
	attribute := func(id string) []byte { return []byte(` packageId="` + html.EscapeString(id) + `"`) }
	return bytes.Replace(content, attribute(was), attribute(now), 1)
}
