package transfer

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/bagit"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/ore"
)

// Metacat and Cairn write a bag for a resource map. One of version 1.0 has each object's system metadata.
// One of 0.97 has only their identifiers, and carries the metadata and the map in its payload.

const (
	pidMapping = "pid-mapping.txt"
	mapAsTag   = "metadata/oai-ore.xml"
)

func isSystemMetadata(source string) bool {
	return path.Dir(source) == "metadata/sysmeta" && path.Ext(source) == ".xml" && !strings.HasPrefix(path.Base(source), ".")
}

func (r *bagReader) readSystemMetadata(files []*bagit.File) (records []*dataone.SystemMetadata, err error) {
	for _, file := range files {
		if !isSystemMetadata(file.Path) {
			continue
		}
		text, err := r.open.ReadFile(file.Path, 4<<20)
		if err != nil {
			return nil, err
		}
		m := new(dataone.SystemMetadata)
		if err := dataone.ParseXML(text, m); err != nil {
			return nil, fmt.Errorf("%s is no system metadata: %s", file.Path, dataone.Describe(err))
		}
		records = append(records, m)
	}
	return records, nil
}

// readMapping returns the path in the bag of each identifier.
func (r *bagReader) readMapping(name string) (map[string]string, error) {
	lines, err := r.open.Lines(name)
	sources := map[string]string{}
	for _, line := range lines {
		if fields := strings.Fields(line); len(fields) > 1 && fields[1] != "(pdf)" {
			sources[fields[0]] = strings.TrimLeft(strings.TrimPrefix(line, fields[0]), " \t")
		}
	}
	return sources, err
}

func (r *bagReader) readDataONE(files []*bagit.File, records []*dataone.SystemMetadata) error {
	sources, err := r.readMapping(pidMapping)
	if err != nil {
		return err
	}
	r.claim(pidMapping)
	for id, source := range sources {
		if p := r.unclaimed[source]; p != nil {
			p.id = id
		} else {
			r.lacks = append(r.lacks, id)
		}
	}
	if r.resourceMap = r.claim(mapAsTag); r.resourceMap == nil {
		r.resourceMap = r.claimOutermostMap()
	}
	if r.resourceMap == nil {
		r.wasPrivate = slices.ContainsFunc(records, func(m *dataone.SystemMetadata) bool { return !access.IsPublic(m) })
		return nil
	}
	members, err := r.readMembers(r.resourceMap)
	if err != nil {
		return fmt.Errorf("%s: %s", r.resourceMap.source, dataone.Describe(err))
	}
	r.series, r.isVersioned = "", true // since its External-Identifier is the map's
	if err := r.matchRecords(files, records, members); err != nil {
		return err
	}
	r.placeMembers(members)
	if len(records) > 0 {
		r.keepClosed(records)
	}
	r.isMapWhole = r.resourceMap.id != "" && r.metadata != nil && len(r.lacks) == 0 && len(members) == len(r.files)+1
	return nil
}

func (r *bagReader) readMembers(resourceMap *piece) (map[string]ore.Member, error) {
	content, m, err := readMap(r.open, resourceMap)
	if err != nil {
		return nil, err
	}
	all, err := ore.Read(content, m)
	members := map[string]ore.Member{}
	for _, member := range all {
		if member.Aggregated {
			members[member.ID] = member
		}
	}
	return members, err
}

// claimOutermostMap returns the map in the payload that no other there holds.
func (r *bagReader) claimOutermostMap() *piece {
	var candidates []*piece
	isHeld := map[string]bool{}
	for _, source := range slices.Sorted(maps.Keys(r.unclaimed)) {
		if p := r.unclaimed[source]; p.format == ore.Format && p.id != "" {
			members, _ := r.readMembers(p) // one that cannot be read holds nothing
			for id := range members {
				isHeld[id] = true
			}
			candidates = append(candidates, p)
		}
	}
	if first := slices.IndexFunc(candidates, func(p *piece) bool { return !isHeld[p.id] }); first >= 0 {
		return r.claim(candidates[first].source)
	}
	return nil
}

// matchRecords finds each record's file by its checksum, since Metacat changes names. Where files have
// the same bytes, it does not matter which is taken, because a record gives its file its path.
func (r *bagReader) matchRecords(files []*bagit.File, records []*dataone.SystemMetadata, members map[string]ore.Member) error {
	byID, bySum := map[string]*piece{}, map[string][]*piece{}
	hasSum := map[*piece]map[string]string{}
	for _, file := range files {
		p := r.unclaimed[file.Path]
		if file.Path == r.resourceMap.source {
			p = r.resourceMap
		}
		if p == nil {
			continue
		}
		byID[p.id], hasSum[p] = p, file.Sums
		for _, sum := range file.Sums {
			bySum[asNumber(sum)] = append(bySum[asNumber(sum)], p)
		}
	}
	for _, m := range records {
		sum, p := asNumber(m.Checksum.Value), byID[m.Identifier]
		for p == nil && len(bySum[sum]) > 0 {
			if next := bySum[sum][0]; next.id == "" {
				p = next
			}
			bySum[sum] = bySum[sum][1:]
		}
		_, isMember := members[m.Identifier]
		switch {
		case p != nil && p.size == m.Size && asNumber(hasSum[p][bagit.Algorithm(m.Checksum.Algorithm)]) == sum:
			p.id, p.meta, p.format = m.Identifier, m, m.FormatID
		case m.FormatID == ore.Format && !isMember: // Metacat writes the map anew for a bag
			r.date, r.resourceMap.id = m.DateUploaded, ""
		default:
			return fmt.Errorf("no file has the size and checksum in the system metadata of %s", m.Identifier)
		}
	}
	return nil
}

// asNumber allows for the checksums that have lost their leading zeros.
func asNumber(sum string) string { return strings.TrimLeft(strings.ToLower(sum), "0") }

// placeMembers finds the metadata, and gives each object the path that it had.
func (r *bagReader) placeMembers(members map[string]ore.Member) {
	var documents []*piece
	found := map[string]bool{}
	for _, source := range slices.Sorted(maps.Keys(r.unclaimed)) {
		p := r.unclaimed[source]
		if p.id == "" && strings.HasSuffix(source, "-METADATA.pdf") { // which Metacat prints for a bag
			r.extras = append(r.extras, r.claim(source))
		}
		if p.id == "" {
			continue
		}
		m := cmp.Or(p.meta, new(dataone.SystemMetadata))
		found[p.id], found[m.SeriesID] = true, true
		p.path = cmp.Or(members[p.id].Path, dataset.PathOf(m), strings.TrimPrefix(p.path, "metadata/"))
		r.files = append(r.files, r.claim(source))
		if r.isMetadata(p) {
			documents = append(documents, p)
		}
	}
	for id := range members {
		if !found[id] {
			r.lacks = append(r.lacks, id)
		}
	}
	if len(documents) > 0 {
		r.takeMetadata(slices.MaxFunc(documents, func(a, b *piece) int {
			return cmp.Compare(len(members[a.id].Fields["documents"]), len(members[b.id].Fields["documents"]))
		}))
	}
}

func (r *bagReader) takeMetadata(metadata *piece) {
	r.metadata, r.files = metadata, slices.DeleteFunc(r.files, func(p *piece) bool { return p == metadata })
	m := metadata.meta
	if m == nil {
		return
	}
	r.series = m.SeriesID
	if r.resourceMap.meta != nil {
		r.date = r.resourceMap.meta.DateUploaded
	}
}

// keepClosed is for a bag with system metadata. A version was private if its metadata or its map was. A file is restricted if it was
// less open than the metadata; if there is none in a format that is known here, then if the public could not read it.
func (r *bagReader) keepClosed(records []*dataone.SystemMetadata) {
	isClosedMap := func(m *dataone.SystemMetadata) bool {
		isAFile := slices.ContainsFunc(r.files, func(p *piece) bool { return p.meta == m })
		return !isAFile && !access.IsPublic(m)
	}
	r.wasPrivate = r.metadata.wasClosed()
	for _, m := range records {
		r.wasPrivate = r.wasPrivate || m.FormatID == ore.Format && isClosedMap(m)
	}
	for _, p := range r.files {
		if p.meta != nil && r.metadata != nil && r.metadata.meta != nil {
			p.restricted = access.IsLessOpen(p.meta, r.metadata.meta)
		} else {
			p.restricted = p.meta == nil || p.wasClosed()
		}
	}
	for _, p := range r.unclaimed { // nothing says that these were open
		p.restricted = strings.HasPrefix(p.source, bagit.PayloadFolder)
	}
}
