package finding

import (
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/solr"
	"github.com/cairn-federation/cairn/internal/web/site"
)

// MinePage is what someone who is not signed in is told of the page.
var MinePage = site.Page{Title: "My datasets", Tab: "my", Template: "mine"}

// Mine is the page of the datasets that the visitor may change.
type Mine struct {
	Results
	// Quota is nil in a cluster that keeps none.
	Quota *api.QuotaReport
	// rows counts the hits before any is left out.
	rows int
}

// Render renders the page.
func (m Mine) Render() (site.Document, error) {
	page := MinePage
	page.Data = m
	return Pages.Render(m.Frame, page)
}

// QueryAs returns the parameters for one who may act as these subjects. What is archived or withdrawn is among the hits.
func (m Mine) QueryAs(subjects []string) url.Values {
	var own []string
	for _, subject := range subjects {
		if !dataone.IsSymbolic(subject) {
			own = append(own, quoted(subject))
		}
	}
	mayChange := fmt.Sprintf("rightsHolder:(%s) writePermission:(%[1]s) changePermission:(%[1]s)", strings.Join(own, " "))
	return url.Values{
		"q": {"*:*"}, "fq": {isDataset, "(+*:* -obsoletedBy:*) current:true", mayChange}, "archived": {"archived:*"},
		"sort": {"dateUploaded desc,id asc"}, "rows": {strconv.Itoa(PerPage)}, "start": {strconv.Itoa((m.Page - 1) * PerPage)},
	}
}

// Take copies the hits. Where a dataset's last version is withdrawn, the one that stands is a hit too, and is left out.
func (m *Mine) Take(result *solr.Result) error {
	hits, err := hitsOf(result, false)
	for _, hit := range hits {
		if !slices.ContainsFunc(m.Hits, func(newer Hit) bool { return newer.ID == hit.ID }) {
			m.Hits = append(m.Hits, hit)
		}
	}
	m.Found = result.Found - len(hits) + len(m.Hits)
	m.rows = result.Found
	return err
}

// Pager returns the links to the pages before and after.
func (m Mine) Pager() Pager {
	return newPager(m.Page, m.rows, func(page int) string { return fmt.Sprint(m.Root, "/my?page=", page) })
}

// HasLimit reports whether a quota is less than boundless.
func (Mine) HasLimit(quota api.QuotaReport) bool { return quota.Quota != terms.NoLimit }

// Quotas returns the visitor's own, and then those of their groups.
func (m Mine) Quotas() []api.QuotaReport {
	if m.Quota == nil {
		return nil
	}
	return append([]api.QuotaReport{*m.Quota}, m.Quota.Groups...)
}
