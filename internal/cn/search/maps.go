package search

import (
	"context"
	"net/url"
	"strings"

	"github.com/cairn-federation/cairn/internal/cn/index"
	"github.com/cairn-federation/cairn/internal/solr"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// MapsOf returns the resource maps that are tied to science metadata, whoever may read them.
func (s *Service) MapsOf(ctx context.Context, pid string) (maps []string, err error) {
	parameters := url.Values{"q": {"id:" + literal(pid)}, "fl": {"resourceMap"}, "archived": {"archived:*"}}
	q := Query{Parameters: parameters, Sight: index.Sight{Everything: true}, Admit: func() error { return nil }}
	err = s.Search(ctx, q, func(_ *solr.Request, result *solr.Result) error {
		for _, hit := range result.List {
			doc, err := result.Load(hit)
			if err != nil {
				return err
			}
			for _, v := range doc {
				if v.Field == schema.ResourceMap {
					maps = append(maps, strings.Clone(v.Text))
				}
			}
		}
		return nil
	})
	return maps, err
}

func literal(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(text) + `"`
}
