package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

// Dataset returns what the caller may know of the dataset that an object describes, with the files that follow one.
func (e *Exporter) Dataset(pid, after string) (page portable.DatasetPage, err error) {
	o := e.view.Object(pid)
	if !e.mayHave(o) || e.datasetOf(o) == "" {
		return page, ErrNoDataset(pid)
	}
	d := e.view.DatasetOf(o)
	page.Identifier = e.datasetOf(o)
	lists := e.addVersions(&page, d)
	e.addFiles(&page, d, lists, after)
	e.addDecisions(&page.Dataset, d)
	return page, nil
}

// shownLists has the numbers of the lists that a caller may see, in order. The export numbers those anew.
type shownLists []int

// renumber returns the new number of the first shown list that is not before one.
func (s shownLists) renumber(list int) int {
	place, _ := slices.BinarySearch(s, list)
	return place + 1
}

func (e *Exporter) addVersions(page *portable.DatasetPage, d *Dataset) (lists shownLists) {
	for number := 1; number <= d.Versions; number++ {
		row := e.view.Version(d, number)
		version := portable.Version{Number: number, Metadata: row.Metadata, ByMap: row.ByMap}
		hasMetadata, hasMap := e.mayHave(e.view.Object(row.Metadata)), e.mayHave(e.view.Object(row.Files.Map))
		if !hasMetadata || !hasMap && row.Files.Map != "" {
			page.ClosedVersions++
		}
		if !hasMetadata || row.ByMap && !hasMap {
			continue
		}
		for _, l := range row.lists() {
			if hasMap && e.mayHave(e.view.Object(l.Map)) {
				version.MetadataPath = row.MetadataPath
				version.Maps, lists = append(version.Maps, portable.Map{ID: l.Map, List: l.Number}), append(lists, l.Number)
			}
		}
		page.Versions = append(page.Versions, version)
	}
	slices.Sort(lists)
	lists = slices.Compact(lists)
	for _, version := range page.Versions {
		for i := range version.Maps {
			version.Maps[i].List = lists.renumber(version.Maps[i].List)
		}
	}
	page.Lists = len(lists)
	return lists
}

// addFiles takes the rows of both sections in the order of their PIDs.
func (e *Exporter) addFiles(page *portable.DatasetPage, d *Dataset, lists shownLists, after string) {
	const mostFiles = 10_000
	for _, section := range []byte{listedFiles, formerFiles} {
		taken := 0
		for k, value := range e.view.scan(filesIn(d.Number, section), key{}.str(after).tag(0)) {
			if file := e.fileOf(d, k.text(), decode[fileRow](e.view, value), lists); len(file.Spans) > 0 {
				page.Files, taken = append(page.Files, file), taken+1
			}
			if taken > mostFiles {
				break
			}
		}
	}
	slices.SortFunc(page.Files, func(a, b portable.File) int { return cmp.Compare(a.ID, b.ID) })
	if len(page.Files) > mostFiles {
		page.Files = page.Files[:mostFiles]
		page.Next = page.Files[mostFiles-1].ID
	}
}

func (e *Exporter) fileOf(d *Dataset, pid string, row fileRow, lists shownLists) portable.File {
	o := e.view.Object(pid)
	file := portable.File{ID: pid, Closes: row.Belongs, Opens: row.Tied, Own: row.Own, Reached: o.IsFileOf(d)}
	file.Home = file.Reached && o.Place().FileOf[0] == d.Number
	for _, s := range row.Spans {
		shown := portable.Span{From: lists.renumber(s.From), Path: s.Path, Unlisted: s.Unlisted}
		if s.Until != 0 {
			shown.Until = lists.renumber(s.Until)
		}
		if shown.From > len(lists) || shown.From == shown.Until || s.Unlisted && !e.mayHave(o) {
			continue
		}
		if shown.Until > len(lists) && !s.Unlisted {
			shown.Until = 0
		}
		file.Spans = append(file.Spans, shown)
	}
	return file
}

func (e *Exporter) addDecisions(out *portable.Dataset, d *Dataset) {
	decided := d.Decisions
	out.Embargo, out.Withdrawal = decided.Embargo, (*portable.Withdrawal)(decided.Withdrawal)
	out.Closed, out.ClosedByR = decided.Closed, decided.ClosedByR
	if newest := e.view.newestMetadata(d); e.isAdministrator() || newest != nil && e.caller.may(newest.AsShared(), dataone.Write) {
		out.Restrictions, out.Asked, out.Returned = decided.Patterns, (*portable.Asked)(decided.Asked), (*portable.Return)(decided.Returned)
		if s := e.view.submission(datasetTopic(d.Number)); s != nil {
			out.Submitted, out.SubmittedBy = s.Since, s.By
		}
	}
	seen := map[portable.DOI]bool{}
	for _, pid := range out.Descriptions() {
		for _, row := range e.view.doisAt(e.view.Object(pid)) {
			if minted := row.forExport(); !seen[minted] {
				out.DOIs, seen[minted] = append(out.DOIs, minted), true
			}
		}
	}
}

func (m Minting) forExport() portable.DOI {
	return portable.DOI{Name: string(m.Name), Holder: m.Holder, Dataset: m.Dataset, Version: m.Version, Sent: m.Tried}
}
