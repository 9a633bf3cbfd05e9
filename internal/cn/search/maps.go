package search

import (
	"context"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cn/index"
	"github.com/cairn-federation/cairn/internal/solr"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// MapsOf returns the resource maps that are tied to science metadata, whoever may read them.
func (s *Service) MapsOf(ctx context.Context, pid string) (maps []string, err error) {
	return s.valuesOf(ctx, schema.ResourceMap, url.Values{"q": {"id:" + literal(pid)}})
}

// UploadedWith returns the objects that have the submitter and the time of upload of one, whoever may read them.
func (s *Service) UploadedWith(ctx context.Context, m *dataone.SystemMetadata) (pids []string, err error) {
	const rows = 5000
	query := url.Values{
		"q":    {"+submitter:" + literal(m.Submitter) + " +dateUploaded:" + literal(date(m.DateUploaded))},
		"sort": {"id asc"}, "rows": {strconv.Itoa(rows)},
	}
	for {
		query.Set("start", strconv.Itoa(len(pids)))
		page, err := s.valuesOf(ctx, schema.ID, query)
		if pids = append(pids, page...); err != nil || len(page) < rows {
			return pids, err
		}
	}
}

// PublicDataNear returns up to 1,000 public data files that are in no map, and that the submitter of an object uploaded at about its time.
func (s *Service) PublicDataNear(ctx context.Context, m *dataone.SystemMetadata, within time.Duration) (pids []string, err error) {
	period := "[" + date(m.DateUploaded.Add(-within)) + " TO " + date(m.DateUploaded.Add(within)) + "]"
	return s.valuesOf(ctx, schema.ID, url.Values{
		"q":    {"+submitter:" + literal(m.Submitter) + " +dateUploaded:" + period + " +formatType:DATA +isPublic:true -resourceMap:*"},
		"sort": {"id asc"}, "rows": {"1000"},
	})
}

func (s *Service) valuesOf(ctx context.Context, field *schema.Field, parameters url.Values) (values []string, err error) {
	parameters.Set("fl", field.Name)
	parameters.Set("archived", "archived:*")
	q := Query{Parameters: parameters, Sight: index.Sight{Everything: true}, Admit: func() error { return nil }}
	err = s.Search(ctx, q, func(_ *solr.Request, result *solr.Result) error {
		for _, hit := range result.List {
			doc, err := result.Load(hit)
			if err != nil {
				return err
			}
			for _, v := range doc {
				if v.Field == field {
					values = append(values, strings.Clone(v.Text))
				}
			}
		}
		return nil
	})
	return values, err
}

func literal(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(text) + `"`
}
