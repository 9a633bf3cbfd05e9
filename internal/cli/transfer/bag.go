package transfer

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/bagit"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/fileformat"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

// bag is a verified one, read as a version of a dataset.
type bag struct {
	place string
	// series is the dataset's identifier, if the bag gives one. Several bags may have it only if they are isVersioned.
	series      string
	isVersioned bool
	// number orders the versions that have no dates to do so.
	number []int
	date   dataone.Time
	// wasPrivate is set if the bag says that the public could not read it.
	wasPrivate bool

	// metadata is nil if only the details describe it. resourceMap is nil if it has none.
	metadata, resourceMap *piece
	details               scimeta.Details
	// isMapWhole is set if the map is the object that it was, and holds just the metadata and the files that have identifiers.
	isMapWhole bool
	files      []*piece
	// extras are its other tag files.
	extras []*piece
	// lacks says what its own records name and it does not have.
	lacks []string
}

// piece is a file in a bag.
type piece struct {
	// source is its path in the bag, and path that in the dataset.
	source, path string
	size         int64
	sha256       string
	format       string
	// id and meta are what it had where the bag came from, if the bag says so.
	id         string
	meta       *dataone.SystemMetadata
	restricted bool
	// origin is the same in all versions that have the file, whatever its name there. Most bags give none.
	origin string
}

// wasClosed reports whether the piece's own system metadata keeps it from the public.
func (p *piece) wasClosed() bool { return p != nil && p.meta != nil && !access.IsPublic(p.meta) }

// bagReader makes a bag of an open one.
type bagReader struct {
	*bag
	open    *bagit.Bag
	info    bagit.Info
	formats []dataone.ObjectFormat
	// unclaimed has the pieces that have no part yet, by their sources.
	unclaimed map[string]*piece
}

// maxDocument is the most that is read of a bag's metadata, map or records.
const maxDocument = 256 << 20

func readBag(ctx context.Context, place string, formats []dataone.ObjectFormat) (*bag, error) {
	open, err := bagit.Open(place)
	if err != nil {
		return nil, err
	}
	defer func() { _ = open.Close() }()
	r := &bagReader{bag: &bag{place: place}, open: open, formats: formats, unclaimed: map[string]*piece{}}
	files, err := open.Files()
	if err != nil {
		return nil, err
	}
	records, err := r.readSystemMetadata(files)
	if err != nil {
		return nil, err
	}
	if files, err = r.verify(ctx, files, records); err != nil {
		return nil, err
	}
	if r.info, err = open.Info(); err != nil {
		return nil, err
	}
	r.date = dateOf(r.info.First("Bagging-Date", "Packing-Date"))
	r.series = persistentID(r.info.First("External-Identifier"))
	if open.Has(dataverseRecords) {
		err = r.readDataverse()
	} else if len(records) > 0 || open.Has(pidMapping) {
		err = r.readDataONE(files, records)
	}
	if err != nil {
		return nil, err
	}
	r.findDescription()
	return r.bag, r.claimRest(files)
}

func (r *bagReader) verify(ctx context.Context, files []*bagit.File, records []*dataone.SystemMetadata) ([]*bagit.File, error) {
	guessed := map[*bagit.File]string{}
	verification := bagit.Verification{
		Algorithms: []string{"sha256"},
		IsLitter: func(name string) bool {
			return name == ".DS_Store" || strings.HasPrefix(name, "._") || dataset.IsLitter(name)
		},
		Look: func(file *bagit.File, head []byte) {
			guessed[file] = fileformat.Guess(file.Path, io.NewSectionReader(bytes.NewReader(head), 0, int64(len(head))), r.formats)
		},
	}
	for _, m := range records {
		if algorithm := bagit.Algorithm(m.Checksum.Algorithm); !slices.Contains(verification.Algorithms, algorithm) {
			verification.Algorithms = append(verification.Algorithms, algorithm)
		}
	}
	files, err := r.open.Verify(ctx, files, verification)
	for _, file := range files {
		if !bagit.IsBookkeeping(file.Path) && !isSystemMetadata(file.Path) {
			r.unclaimed[file.Path] = &piece{
				source: file.Path, path: strings.TrimPrefix(file.Path, bagit.PayloadFolder), size: file.Size, sha256: file.Sums["sha256"], format: guessed[file],
			}
		}
	}
	return files, err
}

// claim returns the piece at a path, if there is one that has no part yet.
func (r *bagReader) claim(source string) *piece {
	p := r.unclaimed[source]
	delete(r.unclaimed, source)
	return p
}

func (r *bagReader) claimRest(files []*bagit.File) error {
	for _, file := range files {
		switch p := r.claim(file.Path); {
		case p == nil:
		case file.IsPayload():
			r.files = append(r.files, p)
		default:
			r.extras = append(r.extras, p)
		}
	}
	if len(r.files) > dataset.MaxFiles {
		return fmt.Errorf("it has %d files, and a dataset at most %d; split it", len(r.files), dataset.MaxFiles)
	}
	return nil
}

var describingPlace = regexp.MustCompile(`^(metadata|data)/[^/]+$`)

// findDescription takes the one document of science metadata among the tag files, or else at the top of the payload.
// The details are for a bag with none, or with several.
func (r *bagReader) findDescription() {
	r.details = scimeta.Details{
		Title:    cmp.Or(r.details.Title, r.info.First("Title", "DC-Title", "External-Identifier"), strings.TrimSuffix(filepath.Base(r.place), ".zip")),
		Abstract: r.info.First("External-Description", "Internal-Sender-Description"),
	}
	if creator := r.info.First("Source-Organization", "Contact-Name"); creator != "" {
		r.details.Creators = []scimeta.Entry[scimeta.Party]{{Parts: &scimeta.Party{Name: creator}}}
	}
	var documents []*piece
	isInBag := func(source string) bool { return r.unclaimed[source] != nil }
	for _, p := range r.unclaimed {
		if describingPlace.MatchString(p.source) && !p.restricted && r.isMetadata(p) && !fileformat.IsAboutOneFile(p.source, p.format, isInBag) {
			documents = append(documents, p)
		}
	}
	preferred := func(a, b *piece) int {
		return cmp.Or(cmp.Compare(b.source[0], a.source[0]), cmp.Compare(fileformat.Precedence(a.format), fileformat.Precedence(b.format)))
	}
	slices.SortFunc(documents, preferred)
	if r.metadata == nil && len(documents) > 0 && (len(documents) == 1 || preferred(documents[0], documents[1]) < 0) && r.isReadable(documents[0]) {
		r.metadata = r.claim(documents[0].source)
		r.metadata.path = filepath.Base(r.metadata.source)
	}
}

func (r *bagReader) isMetadata(p *piece) bool {
	return fileformat.Listed(p.format, r.formats).Type == dataone.FormatMetadata
}

func (r *bagReader) isReadable(document *piece) bool {
	content, err := r.open.ReadFile(document.source, maxDocument)
	if err == nil {
		_, err = scimeta.Check(bytes.NewReader(content), &dataone.SystemMetadata{FormatID: document.format, Size: document.size})
	}
	return err == nil
}

// readMap returns a bag's resource map, as the package ore takes it.
func readMap(open *bagit.Bag, p *piece) (*bytes.Reader, *dataone.SystemMetadata, error) {
	content, err := open.ReadFile(p.source, maxDocument)
	return bytes.NewReader(content), &dataone.SystemMetadata{Identifier: p.id, FormatID: ore.Format, Size: p.size}, err
}

var handleOrARK = regexp.MustCompile(`^(?:https?://hdl\.handle\.net/|hdl:)(.+)$|^(?:https?://n2t\.net/)?(ark:.+)$`)

// persistentID returns a DOI, a handle or an ARK as DataONE spells it. Anything else may be unique only to its sender, and gives "".
func persistentID(written string) (id string) {
	if name, isDOI := doi.Parse(written); isDOI {
		id = name.Identifier()
	} else if parts := handleOrARK.FindStringSubmatch(written); parts != nil {
		id = cmp.Or(parts[2], "hdl:"+parts[1])
	}
	if dataone.CheckIdentifier(id) != nil {
		return ""
	}
	return id
}

// derivedID is for what a bag gives no identifier. It is the same in every run.
func derivedID(seeds ...string) string {
	return dataset.DerivedID(append([]string{"bag"}, seeds...)...)
}

// dateOf reads the day at the start of a text. It returns zero for none.
func dateOf(text string) dataone.Time {
	day, err := time.Parse(time.DateOnly, text[:min(len(text), len(time.DateOnly))])
	if err != nil || day.Unix() <= 0 || day.After(time.Now()) {
		return 0
	}
	return dataone.TimeOf(day)
}
