package datasets

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// Page selects files. Totals asks for the sums over all of them, and Versions for the list of those.
type Page struct {
	Start, Count     int
	Totals, Versions bool
	// Quick lets the count of downloads in a large version's totals be some minutes old.
	Quick bool
}

// pageBytes ends a page early whose system metadata is unusually large.
const pageBytes = 2 << 20

// Describe returns the dataset of science metadata or a map, which the caller has just looked up.
// All that it says of access and versions is of one moment. Metadata is nil if d.Metadata is.
func (s *Service) Describe(ctx context.Context, caller fsm.Caller, named *fsm.Object, page Page) (d *dataset.Dataset, metadata *fsm.Object, err error) {
	d = &dataset.Dataset{Identifier: named.Meta.Identifier, Files: []dataset.File{}, AuthorsHidden: HidesAuthors(caller)}
	metadata, resourceMap, err := s.parts(ctx, caller, named, d)
	if err != nil {
		return nil, nil, err
	}
	var members []member
	if resourceMap != nil {
		if members, err = s.membersOf(ctx, resourceMap); err != nil {
			resourceMap, d.Unlisted = nil, dataone.Describe(err)
		}
	}
	err = s.scan(ctx, func(v *fsm.View) error {
		if _, err := v.Lookup(caller, named.Meta.Identifier, dataone.Read); err != nil {
			return err
		}
		l := &listing{View: v, caller: caller, record: v.DatasetOf(v.Object(named.Meta.Identifier)), findsLags: v.HasLags()}
		members = l.describeMetadata(d, metadata, members)
		if d.Metadata != nil {
			l.describeVersions(d, v.Object(named.Meta.Identifier), v.Object(metadata.Meta.Identifier), page.Versions)
			d.Review = reviewOf(v, caller, v.Object(metadata.Meta.Identifier))
		}
		if resourceMap != nil {
			l.describeFiles(d, resourceMap, members, page)
		}
		if resourceMap != nil && d.Unlisted == "" && page.Totals {
			s.addSums(l, d, resourceMap, members, page.Quick)
		}
		if d.Metadata != nil && page.Totals && v.CountsUsage() {
			sum := v.NewUsageSum(caller)
			sum.Take(metadata.Meta.Identifier)
			d.Usage = sum.Report()
		}
		d.Lagging = l.lagging
		return l.waiting
	})
	if d.Metadata == nil {
		return d, nil, err
	}
	d.Page = s.PageOf(d.VersionID)
	return d, metadata, err
}

const closedMap = "the list of files is not open to you"

// parts finds the other half of a dataset. Its metadata is worth showing even if its files cannot be.
func (s *Service) parts(ctx context.Context, caller fsm.Caller, named *fsm.Object, d *dataset.Dataset) (metadata, resourceMap *fsm.Object, err error) {
	s.cn.ReadLocal(func(v *fsm.View) {
		if at, isRecorded := v.Locate(v.Object(named.Meta.Identifier)); isRecorded {
			metadata, resourceMap = v.Object(at.Metadata), v.Object(at.Files.Map)
		}
	})
	if metadata != nil {
		return metadata, resourceMap, nil
	}
	if named.IsMap() {
		metadata, err = s.metadataOf(ctx, named)
		return metadata, named, err
	}
	if !named.Kept {
		return nil, nil, fsm.ErrNoDataset(named.Meta.Identifier)
	}
	all, err := s.mapsOf(ctx, named)
	if err != nil {
		d.Unlisted = dataone.Describe(err)
		return named, nil, ctx.Err()
	}
	err = s.cn.Store.Read(func(v *fsm.View) error {
		for i, o := range slices.Backward(all) {
			switch _, closed := v.Lookup(caller, o.Meta.Identifier, dataone.Read); {
			case fsm.IsAwaiting(closed):
				return closed
			case closed == nil && resourceMap == nil:
				resourceMap, d.Unlisted = o, ""
			case closed == nil:
				d.EarlierMaps = append(d.EarlierMaps, dataset.Version{Number: i + 1, Identifier: o.Meta.Identifier, Published: o.Meta.DateUploaded})
			case resourceMap == nil:
				d.Unlisted = closedMap
			}
		}
		return nil
	})
	return named, resourceMap, err
}

// listing is what one caller sees in one state.
type listing struct {
	*fsm.View
	caller fsm.Caller
	brief  bool
	// record is set if it lists a version's files, and not whatever the caller names.
	record *fsm.Dataset
	// waiting is the refusal for an object that waits after a restore. The listing is then not to be shown.
	waiting error
	// lagging has the nodes that lag behind a change of any object found that is not public, if findsLags is set.
	lagging   []string
	findsLags bool
	// heads has the PIDs of the objects that were found by their series.
	heads []string
}

// describeMetadata returns the other members.
func (l *listing) describeMetadata(d *dataset.Dataset, metadata *fsm.Object, members []member) []member {
	if metadata == nil {
		return members
	}
	m := &metadata.Meta
	isIt := func(one member) bool { return one.id == m.Identifier || one.id == m.SeriesID }
	listed := member{id: m.Identifier}
	if i := slices.IndexFunc(members, isIt); i >= 0 {
		listed.path = members[i].path
	}
	file := l.file(listed)
	if file.State != dataset.Present {
		return members
	}
	d.Metadata, d.Identifier = &file, cmp.Or(m.SeriesID, m.Identifier)
	return slices.DeleteFunc(slices.Clone(members), isIt)
}

func (l *listing) describeFiles(d *dataset.Dataset, resourceMap *fsm.Object, members []member, page Page) {
	file := l.file(member{id: resourceMap.Meta.Identifier})
	switch {
	case file.State == dataset.Present:
		d.Map = &file
	case file.State == dataset.Closed || d.Metadata == nil:
		d.Unlisted = closedMap
		return
	case d.Latest == 0: // only those who may publish the next version need the names
		d.Unlisted = "an administrator has deleted this version's resource map"
		return
	}
	start := min(page.Start, len(members))
	d.Files = l.files(members[start:min(start+page.Count, len(members))])
	if next := start + len(d.Files); next < len(members) {
		d.Next = next
	}
}

func (l *listing) find(id string) (*fsm.Object, dataset.State) {
	o, err := l.Lookup(l.caller, id, dataone.Read)
	if o != nil && o.Meta.Identifier != id {
		l.heads = append(l.heads, o.Meta.Identifier)
	}
	switch {
	case err == nil:
		if l.findsLags && !access.IsPublic(&o.Meta) {
			l.lagging = addNodes(l.lagging, l.LaggingOn(o))
		}
		return o, dataset.Present
	case o != nil:
		return nil, dataset.Closed
	case fsm.IsAwaiting(err):
		l.waiting = err
	}
	return nil, dataset.Missing
}

func (l *listing) file(m member) dataset.File {
	o, state := l.find(m.id)
	file := dataset.File{ID: m.id, State: state, Path: m.path}
	held := o
	if state == dataset.Closed && l.Object(m.id).IsFileOf(l.record) { // whoever may see the list is told why
		held = l.Object(m.id)
	}
	if held != nil && held.InDataset() {
		file.Restricted, file.Withdrawn, file.Embargo = held.Decided().Restricted, held.Held().Withdrawn, held.ClosedUntil()
	}
	if o == nil {
		file.Restricted = file.Restricted || held != nil && held.StaysRestricted()
		return file
	}
	file.Waits = l.IsUnderReview(o) && !access.IsPublic(&o.Meta)
	if l.brief {
		file.Meta, file.Locations = l.shown(&o.Meta), l.Locations(o)
		for i := range file.Locations {
			file.Locations[i].URL = ""
		}
		return file
	}
	file.OutOfReach, file.CopiesStamp = len(l.Sources(o)) == 0, stampOfCopies(o)
	format, _ := l.Format(o.Meta.FormatID)
	file.Path = cmp.Or(m.path, dataset.PathOf(&o.Meta), dataset.NameFor(o.Meta.Identifier, format.Extension))
	file.Meta, file.Downloads, file.Locations = l.shown(o.SystemMetadata()), l.UsageOfObject(o).Downloads, l.Locations(o)
	return file
}

func (l *listing) files(members []member) []dataset.File {
	files, weight := []dataset.File{}, 0
	for _, m := range members {
		file := l.file(m)
		if file.Meta != nil && MayNameAuthors(l.View, l.caller, file.Meta) {
			file = dataset.File{ID: m.id, State: dataset.Closed, Path: m.path}
		}
		files = append(files, file)
		if file.Meta != nil {
			weight += fsm.Weight(file.Meta)
		}
		if weight += len(m.id) + len(m.path); weight > pageBytes {
			break
		}
	}
	return files
}

func (l *listing) totals(members []member) *dataset.Totals {
	t := &dataset.Totals{Files: len(members)}
	holdings := map[string]*dataset.Holding{}
	for _, m := range members {
		switch o, state := l.find(m.id); {
		case state == dataset.Closed, o != nil && MayNameAuthors(l.View, l.caller, &o.Meta):
			t.Closed++
		case state == dataset.Missing:
			t.Missing++
		default:
			t.Size += o.Meta.Size
			t.Downloads += l.UsageOfObject(o).Downloads
			if !access.IsPublic(&o.Meta) {
				t.Restricted++
			}
			if len(l.Sources(o)) == 0 {
				t.OutOfReach++
			}
			l.addCopies(holdings, o)
		}
	}
	for _, node := range slices.Sorted(maps.Keys(holdings)) {
		t.Holdings = append(t.Holdings, *holdings[node])
	}
	return t
}

func (l *listing) addCopies(holdings map[string]*dataset.Holding, o *fsm.Object) {
	for _, c := range o.Copies {
		n, err := l.Node(c.Node)
		if err != nil || !n.Active() || c.Unchecked != 0 || !l.Counts(o, c.Node) {
			continue
		}
		if holdings[c.Node] == nil {
			holdings[c.Node] = &dataset.Holding{Node: c.Node, Name: n.Document.Name, Up: n.Up() && !n.Doubted, Verified: c.Verified}
		}
		h := holdings[c.Node]
		h.Files, h.Verified = h.Files+1, min(h.Verified, c.Verified)
	}
}

// DescribeEach says what the first of some identifiers name.
func DescribeEach(v *fsm.View, caller fsm.Caller, ids []string, brief bool) (dataset.Description, error) {
	var members []member
	for _, id := range ids[:min(len(ids), dataset.MaxDescribed)] {
		members = append(members, member{id: id})
	}
	l := &listing{View: v, caller: caller, brief: brief}
	files := l.files(members)
	shown := map[int64]*fsm.Object{}
	for i, file := range files {
		if file.State == dataset.Present && !brief {
			files[i].Datasets = homesOf(v, caller, v.Object(file.Meta.Identifier), shown)
		}
		if file.State == dataset.Missing && v.ReadyDraft(caller, file.ID) != nil {
			files[i].State = dataset.Draft
		}
	}
	return dataset.Description{Files: files}, l.waiting
}
