package publish

import (
	"context"
	"encoding/json"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// reserveDOI makes a DOI the identifier of a dataset that was given none. The same folder and
// description get the same DOI again, so a run that was interrupted goes on under it.
func (f Federation) reserveDOI(ctx context.Context, p *Plan) error {
	if !p.order.UnderDOI || p.order.ID != "" {
		return nil
	}
	details, err := json.Marshal(p.order.Details)
	if err != nil {
		return err
	}
	seeds := []string{p.order.Document, string(details)}
	for _, file := range p.files {
		seeds = append(seeds, file.Relative, file.Checksum.Value)
	}
	minted, err := dataset.Post[dataset.Minted](ctx, f.CN, dataset.PathDOIs, dataset.DOIRequest{Seed: dataset.DerivedID(seeds...)})
	p.Identifier = minted.DOI
	return err
}

// checkOneDOI stops a corrected folder from becoming a second dataset, since a registered DOI cannot be taken back.
func (p *Plan) checkOneDOI() error {
	if !p.order.UnderDOI || p.order.ID != "" || p.last != nil || p.order.Force {
		return nil
	}
	known, _ := readMemories(p.order.Folder) // which has been read once
	if len(known) == 0 {
		return nil
	}
	return dataone.VersionMismatch.Errorf("nothing was published: the folder is %s already; give that as --id to publish its next version "+
		"with a DOI, or add --force to make another dataset", known[len(known)-1].Identifier)
}
