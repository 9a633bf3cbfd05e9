package datasets

import (
	"cmp"
	"context"
	"encoding/xml"
	"fmt"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// sitemapSpan is how many numbers of the list of science metadata one sitemap covers.
const sitemapSpan = 10_000

type sitemap struct {
	XMLName xml.Name
	Parts   []sitemapEntry `xml:"sitemap"`
	Pages   []sitemapEntry `xml:"url"`
}

type sitemapEntry struct {
	Location string `xml:"loc"`
	Modified string `xml:"lastmod,omitempty"`
}

func (m sitemap) encode(root string) ([]byte, error) {
	m.XMLName = xml.Name{Space: "http://www.sitemaps.org/schemas/sitemap/0.9", Local: root}
	text, err := xml.Marshal(m)
	return append([]byte(xml.Header), text...), err
}

// Robots tells crawlers of the sitemap, and keeps them from counting as downloads.
func (s *Service) Robots() string {
	return "User-agent: *\nDisallow: /cn/v2/download/\nDisallow: /cn/v2/files/\nDisallow: /cn/v2/packages/\n" +
		"Sitemap: " + s.Records().Root() + "/sitemap.xml"
}

// SitemapIndex lists the sitemaps. There is always a first.
func (s *Service) SitemapIndex(v *fsm.View) ([]byte, error) {
	var index sitemap
	for part := int64(0); ; {
		index.Parts = append(index.Parts, sitemapEntry{Location: fmt.Sprint(s.Records().Root(), "/sitemap.xml?part=", part)})
		next := v.KeptEntries((part+1)*sitemapSpan-1, 1)
		if len(next) == 0 {
			return index.encode("sitemapindex")
		}
		part = next[0].Number / sitemapSpan
	}
}

// Sitemap lists landing pages: those of public datasets' newest versions, unless they are archived.
func (s *Service) Sitemap(ctx context.Context, part int64) ([]byte, error) {
	var pages sitemap
	err := s.scan(ctx, func(v *fsm.View) error {
		for _, entry := range v.KeptEntries(max(part*sitemapSpan-1, 0), sitemapSpan) {
			if entry.Number/sitemapSpan != part {
				break
			}
			if o := v.Object(entry.PID); o != nil && isForCrawlers(v, o) {
				pages.Pages = append(pages.Pages, sitemapEntry{s.PageOf(cmp.Or(o.Meta.SeriesID, entry.PID)), o.Meta.DateSysMetadataModified.String()})
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return pages.encode("urlset")
}

func isForCrawlers(v *fsm.View, o *fsm.Object) bool {
	m := &o.Meta
	isPublic := !o.Waiting() && access.IsPublic(m)
	isNewest := m.ObsoletedBy == "" || o.Place().Describes != 0 && !o.Place().Past
	return o.Kept && !o.Deleted && o.Original == "" && !m.Archived && isNewest && v.IsMetadata(m) && isPublic
}
