package transfer

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/bagit"
	"github.com/cairn-federation/cairn/internal/cli/ocfl"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/fileformat"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/internal/domain/portable"
	"github.com/cairn-federation/cairn/internal/scimeta"
)

// datasetMaker makes of bags what an export of their datasets would have.
type datasetMaker struct {
	owner   string
	public  bool
	formats []dataone.ObjectFormat
	// cn is the address in the maps that it writes.
	cn string
}

func (m *importer) newDatasetMaker(ctx context.Context) (*datasetMaker, error) {
	formats, noFormats := m.CN.Formats(ctx)
	nodes, noNodes := m.CN.Nodes(ctx)
	maker := &datasetMaker{owner: m.Owner, public: m.Public, formats: formats}
	for _, n := range nodes { // the same one in every run, whichever is asked
		if n.Type == dataone.CoordinatingNode && (maker.cn == "" || n.BaseURL < maker.cn) {
			maker.cn = n.BaseURL
		}
	}
	return maker, cmp.Or(noFormats, noNodes)
}

// making is one dataset on its way.
type making struct {
	*datasetMaker
	record portable.Dataset
	items  map[string]*item
	files  map[string]*portable.File
	// last has the metadata and the map of the last version.
	last [2]*item
}

func (maker *datasetMaker) load(versions []*bag) (*load, error) {
	d := &making{datasetMaker: maker, items: map[string]*item{}, files: map[string]*portable.File{}}
	for _, b := range versions {
		if len(versions) > 1 && !b.isVersioned {
			return nil, fmt.Errorf("it has the identifier of %s, and nothing says which is the later version; import one, and publish the other", versions[0].place)
		}
		if err := d.addVersion(b); err != nil {
			return nil, err
		}
	}
	l := &load{dataset: &d.record}
	for _, id := range slices.Sorted(maps.Keys(d.files)) {
		d.record.Files = append(d.record.Files, *d.files[id])
	}
	for _, id := range slices.Sorted(maps.Keys(d.items)) {
		i := d.items[id]
		d.unlinkStrangers(&i.Meta)
		if err := i.Validate(); err != nil {
			return nil, err
		}
		l.items = append(l.items, i)
	}
	return l, d.record.Validate()
}

// unlinkStrangers drops the links to versions that do not come along. Those would leave an object obsolete for good.
func (d *making) unlinkStrangers(m *dataone.SystemMetadata) {
	if d.items[m.Obsoletes] == nil {
		m.Obsoletes = ""
	}
	if d.items[m.ObsoletedBy] == nil {
		m.ObsoletedBy = ""
	}
}

// fingerprint stands for all that a bag has.
func (b *bag) fingerprint() string {
	var listing strings.Builder
	fmt.Fprintln(&listing, b.series, b.number, b.details.Title)
	for _, p := range slices.Concat([]*piece{b.metadata, b.resourceMap}, b.files, b.extras) {
		if p != nil {
			fmt.Fprintln(&listing, p.source, p.sha256)
		}
	}
	return ocfl.Digest([]byte(listing.String()))
}

func (d *making) addVersion(b *bag) error {
	seed := b.fingerprint()
	series := b.series
	if series == "" && (b.metadata == nil || b.metadata.id == "") {
		series = derivedID(seed, "dataset")
	}
	names := dataset.Namer{}
	var entries []ore.Entry
	for _, p := range b.files {
		name := names.Name(fileformat.StoredPath(p.path))
		entries = append(entries, ore.Entry{ID: cmp.Or(p.id, derivedID(cmp.Or(series, seed), name, p.sha256)), Path: name})
	}
	metadata, err := d.metadataOf(b, series, derivedID(seed, "metadata"))
	if err != nil {
		return err
	}
	described := ore.Entry{ID: metadata.ID(), Path: names.Name(pathOf(&metadata.Object))}
	resourceMap, err := d.mapOf(b, derivedID(seed, "map"), described, entries)
	if err != nil || d.items[resourceMap.ID()] != nil { // a second copy of a bag adds nothing
		return err
	}
	d.record.Identifier = cmp.Or(d.record.Identifier, series, metadata.ID())
	d.record.Lists++
	d.record.Versions = append(d.record.Versions, portable.Version{
		Number: d.record.Lists, Metadata: metadata.ID(), MetadataPath: described.Path, ByMap: d.items[metadata.ID()] != nil,
		Maps: []portable.Map{{ID: resourceMap.ID(), List: d.record.Lists}},
	})
	for place, i := range []*item{metadata, resourceMap} {
		d.addDescription(b, place, i)
	}
	for place, p := range b.files {
		if err := d.addFile(b, p, entries[place]); err != nil {
			return err
		}
	}
	d.endSpans(entries)
	for _, p := range b.extras {
		extra := d.itemOf(b, p, metadata.ID()+"/bag/"+dataset.NameFor(p.source, ""), path.Base(p.source))
		extra.Meta.FormatID = fileformat.AsData(p.format, d.formats)
		d.items[extra.ID()] = cmp.Or(d.items[extra.ID()], extra)
	}
	return nil
}

// itemOf keeps what system metadata says of an object itself, and nothing about who may have it or where.
func (d *making) itemOf(b *bag, p *piece, id, name string) *item {
	m := dataone.SystemMetadata{FormatID: p.format, Size: p.size, Checksum: dataone.Checksum{Algorithm: "SHA-256", Value: p.sha256}, DateUploaded: b.date}
	if fileformat.SetPath(&m, name, d.formats); p.meta != nil {
		m = *p.meta
		m.AccessPolicy, m.ReplicationPolicy, m.Replicas, m.AuthoritativeMemberNode = nil, nil, nil, ""
	}
	m.Identifier, m.RightsHolder, m.Submitter = id, d.owner, cmp.Or(m.Submitter, d.owner)
	i := &item{Object: portable.Object{Meta: m, SHA256: p.sha256, Payer: d.owner}}
	if bagit.IsZip(b.place) {
		i.zip, i.path = b.place, p.source
	} else {
		i.path = filepath.Join(b.place, p.source)
	}
	return i
}

func (d *making) written(b *bag, id, name, format string, content []byte) *item {
	i := d.itemOf(b, &piece{format: format, size: int64(len(content)), sha256: ocfl.Digest(content)}, id, name)
	i.zip, i.path, i.content = "", name, content
	return i
}

func (d *making) metadataOf(b *bag, series, id string) (metadata *item, err error) {
	if p := b.metadata; p != nil {
		metadata = d.itemOf(b, p, cmp.Or(p.id, id), p.path)
	} else {
		details := b.details
		if len(details.Creators) == 0 {
			details.Creators = []scimeta.Entry[scimeta.Party]{{Parts: &scimeta.Party{Name: "Unknown"}}}
		}
		outline, _, err := scimeta.Outline{}.With(details)
		if err != nil {
			return nil, err
		}
		metadata = d.written(b, id, dataset.WrittenName, scimeta.EMLFormat, outline.EML(series))
	}
	metadata.Meta.SeriesID = series
	return metadata, nil
}

// mapOf writes one, unless the bag's own will do. That keeps what the bag's says beyond its list, such as provenance.
func (d *making) mapOf(b *bag, id string, metadata ore.Entry, files []ore.Entry) (*item, error) {
	if b.isMapWhole && !slices.ContainsFunc(b.files, func(p *piece) bool { return p.id == "" }) {
		return d.itemOf(b, b.resourceMap, b.resourceMap.id, path.Base(b.resourceMap.source)), nil
	}
	whole := ore.Package{ID: "resource_map_" + id, CN: d.cn, Metadata: metadata, Files: files}
	if b.resourceMap != nil {
		open, err := bagit.Open(b.place)
		if err != nil {
			return nil, err
		}
		defer func() { _ = open.Close() }()
		content, m, err := readMap(open, b.resourceMap)
		if err == nil {
			whole.Carried, err = ore.ReadStatements(content, m)
		}
		if err != nil {
			return nil, err
		}
	}
	return d.written(b, whole.ID, "resource_map.rdf", ore.Format, whole.XML()), nil
}

// addDescription makes metadata or a map follow the last version's.
func (d *making) addDescription(b *bag, place int, i *item) {
	if d.items[i.ID()] != nil {
		return
	}
	if last := d.last[place]; last != nil {
		last.Meta.ObsoletedBy, i.Meta.Obsoletes = i.ID(), last.ID()
	}
	d.open(b, i)
	d.items[i.ID()], d.last[place] = i, i
}

func (d *making) open(b *bag, i *item) {
	if d.public && !b.wasPrivate && !i.Restricted {
		i.Meta.AccessPolicy = access.Edit{Grant: []access.Right{{Subject: dataone.Public, Permission: dataone.Read}}}.ApplyTo(nil)
	}
}

// addFile leaves a file restricted if any version has it so.
func (d *making) addFile(b *bag, p *piece, entry ore.Entry) error {
	i, list := d.items[entry.ID], d.record.Lists
	if i == nil {
		i = d.itemOf(b, p, entry.ID, entry.Path)
		if p.meta == nil {
			i.Meta.FormatID = fileformat.AsData(p.format, d.formats)
		}
		d.items[entry.ID], d.files[entry.ID] = i, &portable.File{ID: entry.ID, Closes: true, Opens: true, Own: true, Reached: true, Home: true}
	}
	file := d.files[entry.ID]
	if file == nil || i.SHA256 != p.sha256 {
		return fmt.Errorf("%s names two different objects in its bags", entry.ID)
	}
	if i.Path, i.Restricted = entry.Path, i.Restricted || p.restricted; i.Restricted {
		i.Meta.AccessPolicy = nil
	}
	d.open(b, i)
	if was, isListed := file.PathIn(list); !isListed || was != entry.Path {
		endSpan(file, list)
		file.Spans = append(file.Spans, portable.Span{From: list, Path: entry.Path})
	}
	return nil
}

// endSpans takes the files that the newest list lacks out of it.
func (d *making) endSpans(listed []ore.Entry) {
	isListed := map[string]bool{}
	for _, entry := range listed {
		isListed[entry.ID] = true
	}
	for id, file := range d.files {
		if !isListed[id] {
			endSpan(file, d.record.Lists)
		}
	}
}

func endSpan(file *portable.File, list int) {
	if last := len(file.Spans) - 1; last >= 0 && file.Spans[last].Until == 0 {
		file.Spans[last].Until = list
	}
}
