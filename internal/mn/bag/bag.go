package bag

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"iter"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/klauspost/compress/flate"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// Cost returns the memory for sending a bag of so many files. A zip's directory and the manifests come last.
func Cost(files int) int64 { return 6<<20 + int64(files)*1500 }

// Bag is a dataset to send.
type Bag struct {
	Sender
	// Type is dataset.BagIt097 or dataset.BagIt10.
	Type string
	// Name is that of the one folder in the zip.
	Name    string
	Dataset *dataset.Dataset
	Files   iter.Seq2[dataset.File, error]
	// Partial leaves out the files that the caller cannot have, and lists them in the bag.
	Partial bool
}

// Check refuses a bag that would lack files, unless it may.
func (b Bag) Check() error {
	const advice = "; add partial=true to have the rest"
	switch t := b.Dataset.Totals; {
	case b.Partial:
	case t.Closed > 0:
		return dataone.NotAuthorized.Errorf("%d of the package's %d files are not open to you"+advice, t.Closed, t.Files)
	case t.Missing > 0:
		return dataone.NotFound.Errorf("%d of the package's %d files are missing"+advice, t.Missing, t.Files)
	}
	return nil
}

// packing is a bag on its way.
type packing struct {
	Bag
	ctx context.Context
	zip *zip.Writer
	// Zips are unpacked on all kinds of disk.
	payloadNames, tagNames dataset.Namer

	manifest, tagManifest, mapping, leftOut, renamed bytes.Buffer
	octets, files                                    int64
}

// Write sends the bag. After a failure the zip has no directory, so no tool takes it for whole.
func (b Bag) Write(ctx context.Context, to io.Writer) error {
	p := &packing{Bag: b, ctx: ctx, zip: zip.NewWriter(to)}
	p.payloadNames, p.tagNames = dataset.Namer{Folding: true, Portable: true}, dataset.Namer{Folding: true}
	compressor, err := flate.NewWriter(nil, flate.BestSpeed) // a stream of unknown length needs to be deflated for some readers
	if err != nil {
		return err
	}
	p.zip.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) {
		compressor.Reset(w)
		return compressor, nil
	})
	for _, step := range []func() error{p.addDeclaration, p.addDescriptions, p.addFiles, p.addLists} {
		if err := step(); err != nil {
			return err
		}
	}
	return p.zip.Close()
}

func (p *packing) addDeclaration() error {
	version := map[string]string{dataset.BagIt097: "0.97", dataset.BagIt10: "1.0"}[p.Type]
	return p.addTag("bagit.txt", []byte("BagIt-Version: "+version+"\nTag-File-Character-Encoding: UTF-8\n"))
}

// addDescriptions puts the metadata and the map where each type of bag has them.
func (p *packing) addDescriptions() error {
	names := []string{"science-metadata" + extensionOf(p.Dataset.Metadata), "oai-ore.xml"}
	for i, file := range []*dataset.File{p.Dataset.Metadata, p.Dataset.Map} {
		var err error
		switch {
		case file == nil, p.Dataset.AuthorsHidden:
		case p.Type == dataset.BagIt097:
			err = p.addPayload(*file)
		default:
			err = p.addObject(&p.tagManifest, "metadata/"+names[i], *file)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// extensionOf keeps metadata that is not XML from being named as if it were.
func extensionOf(metadata *dataset.File) string {
	if metadata != nil {
		if own := strings.ToLower(path.Ext(metadata.Path)); slices.Contains([]string{".json", ".jsonld", ".cff"}, own) {
			return own
		}
	}
	return ".xml"
}

func (p *packing) addFiles() error {
	if _, err := p.zip.CreateHeader(&zip.FileHeader{Name: p.Name + "/data/", Modified: time.Now()}); err != nil { // which even an empty bag has
		return err
	}
	// The files that need other names come last, so that none takes a name that is another file's own.
	later := map[int]bool{}
	err := p.addThose(func(place int, file dataset.File) bool {
		if file.State == dataset.Present && !dataset.IsPortable(file.Path) {
			later[place] = true
		}
		return !later[place]
	})
	if err != nil || len(later) == 0 {
		return err
	}
	return p.addThose(func(place int, _ dataset.File) bool { return later[place] })
}

// addThose goes through all the files, and adds the chosen ones.
func (p *packing) addThose(chosen func(place int, file dataset.File) bool) error {
	place := 0
	for file, err := range p.Files {
		switch place++; {
		case err != nil, !chosen(place, file):
		case file.State == dataset.Present:
			err = p.addPayload(file)
		case p.Partial:
			fmt.Fprintf(&p.leftOut, "%s\t%s\t%s\n", file.ID, file.State, dataset.Clean(file.Path))
		default:
			err = dataone.Unavailable("a file has just been closed or deleted").About(file.ID)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *packing) addPayload(file dataset.File) error {
	name := p.payloadNames.Name(file.Path)
	if name != file.Path {
		fmt.Fprintf(&p.renamed, "data/%s\t%s\n", name, dataset.Clean(file.Path))
	}
	p.octets, p.files = p.octets+file.Meta.Size, p.files+1
	return p.addObject(&p.manifest, "data/"+name, file)
}

func (p *packing) addObject(manifest *bytes.Buffer, path string, file dataset.File) error {
	m := file.Meta
	fmt.Fprintf(&p.mapping, "%s\t%s\n", m.Identifier, path)
	w, err := p.create(path, m.DateUploaded.Std())
	if err != nil {
		return err
	}
	sum := strings.ToLower(m.Checksum.Value)
	if (dataone.Checksum{Algorithm: "SHA-256", Value: sum}).Equal(m.Checksum) { // which send checks
		err = p.send(file, w)
	} else {
		hasher := sha256.New()
		err = p.send(file, io.MultiWriter(w, hasher))
		sum = fmt.Sprintf("%x", hasher.Sum(nil))
	}
	p.list(manifest, sum, path)
	if err != nil || p.Type == dataset.BagIt097 || p.Dataset.AuthorsHidden {
		return err
	}
	return p.addTag("metadata/sysmeta/"+p.tagNames.Name(dataset.NameFor("sysmeta-"+m.Identifier, "xml")), dataone.AppendXML(nil, m))
}

func (p *packing) addLists() error {
	info := fmt.Sprintf("Bagging-Date: %s\nPayload-Oxum: %d.%d\nExternal-Identifier: %s\n", time.Now().UTC().Format(time.DateOnly), p.octets, p.files, p.Dataset.Map.ID)
	err := cmp.Or(p.addTag("bag-info.txt", []byte(info)), p.addTag("manifest-sha256.txt", p.manifest.Bytes()), p.addTag("pid-mapping.txt", p.mapping.Bytes()))
	if err == nil && p.leftOut.Len() > 0 {
		err = p.addTag("left-out.txt", p.leftOut.Bytes())
	}
	if err == nil && p.renamed.Len() > 0 {
		err = p.addTag("renamed.txt", p.renamed.Bytes())
	}
	if err != nil {
		return err
	}
	return p.addTag("tagmanifest-sha256.txt", p.tagManifest.Bytes())
}

func (p *packing) addTag(path string, content []byte) error {
	w, err := p.create(path, time.Now())
	if err == nil {
		_, err = w.Write(content)
	}
	p.list(&p.tagManifest, fmt.Sprintf("%x", sha256.Sum256(content)), path)
	return err
}

func (p *packing) create(path string, modified time.Time) (io.Writer, error) {
	header := &zip.FileHeader{Name: p.Name + "/" + path, Method: zip.Deflate, Modified: modified}
	header.SetMode(0o644)
	return p.zip.CreateHeader(header)
}

func (p *packing) list(manifest *bytes.Buffer, sum, path string) {
	if p.Type == dataset.BagIt10 {
		path = strings.ReplaceAll(path, "%", "%25")
	}
	manifest.WriteString(sum + "  " + path + "\n")
}

// send writes a file's bytes. If it fails, it has not written them all.
func (p *packing) send(file dataset.File, to io.Writer) error {
	sources, err := p.Sources(p.ctx, file)
	if err != nil {
		return err
	}
	return Pass(p.ctx, file.Meta, sources, to)
}
