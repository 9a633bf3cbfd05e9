// Package transfer takes what a federation holds out into an OCFL storage root, and brings such a root or a
// folder of bags in. docs/export.md describes the files.
package transfer

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/ocfl"
	"github.com/cairn-federation/cairn/internal/domain/portable"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

// The ids of an export's OCFL objects.
const (
	federationID  = "cairn:federation"
	groupsID      = "cairn:groups"
	datasetPrefix = "cairn:dataset:"
	loosePrefix   = "cairn:objects:"
)

func datasetID(identifier string) string { return datasetPrefix + url.PathEscape(identifier) }

// looseID puts together the objects that are in no dataset and that one subject uploaded in one second. An OCFL
// object for each would take a dozen files and folders more.
func looseID(e portable.Entry) string {
	return loosePrefix + e.Uploaded.Std().UTC().Format("20060102T150405Z") + ":" + url.PathEscape(e.Submitter)
}

// The documents in an OCFL object. No user's file has a name that begins as these do.
const (
	datasetDocument = ".cairn/dataset.json"
	recordsFolder   = ".cairn/objects/"
	mapDocument     = ".cairn/resource-map.rdf"
	// othersFolder has the objects that no version has a place for.
	othersFolder = ".cairn/other/"
)

// recordsAtOnce is how many share a document, so that a change to one object rewrites only those.
const recordsAtOnce = 500

// contentsName is the file in the root that says which OCFL objects make up the export. A run writes it last.
const contentsName = "cairn-export.json"

const contentsFormat = 1

type contents struct {
	Format int `json:"format"`
	// By is the subject whose export it is. An administrator's has everything, whoever makes it.
	By            string `json:"by"`
	Administrator bool   `json:"administrator"`
	// Objects has the ids, those that were exported last coming first.
	Objects []string `json:"objects"`
}

var errUnfinished = errors.New("it has no " + contentsName + ", so it is not Cairn's, or `cairn export` has never run to its end")

func readContents(dir string) (contents, error) {
	read, err := disk.ReadJSON[contents](filepath.Join(dir, contentsName))
	switch {
	case err == nil && read.Format == 0:
		return contents{}, errUnfinished
	case err != nil:
		return contents{}, fmt.Errorf("%s is %w: %w", contentsName, ocfl.ErrDamaged, err)
	case read.Format != contentsFormat:
		return contents{}, fmt.Errorf("it has format %d, and this release reads %d; run a newer one", read.Format, contentsFormat)
	}
	return read, nil
}

// keepDocument puts values into a version as a file, one to a line.
func keepDocument[T any](o *ocfl.Object, v *ocfl.Version, name string, values ...T) error {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	if encoder.SetEscapeHTML(false); !strings.HasSuffix(name, ".jsonl") {
		encoder.SetIndent("", " ")
	}
	for i := range values {
		if err := encoder.Encode(&values[i]); err != nil {
			return err
		}
	}
	digest, err := o.Keep(text.Bytes())
	v.Add(name, digest)
	return err
}

// readDocument returns the values in the file with a digest.
func readDocument[T any](o *ocfl.Object, digest string) (values []T, err error) {
	var text bytes.Buffer
	if err := o.Copy(&text, digest); err != nil {
		return nil, err
	}
	for decoder := json.NewDecoder(&text); ; {
		var value T
		if err := decoder.Decode(&value); errors.Is(err, io.EOF) {
			return values, nil
		} else if err != nil {
			return nil, fmt.Errorf("%s is %w: %w", o.Path(digest), ocfl.ErrDamaged, err)
		}
		values = append(values, value)
	}
}

// readFolder returns the values in the newest version's documents whose paths begin with a prefix.
// It goes on past one that is damaged.
func readFolder[T any](o *ocfl.Object, files map[string]string, prefix string) (values []T, err error) {
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if strings.HasPrefix(name, prefix) {
			some, damage := readDocument[T](o, files[name])
			values, err = append(values, some...), cmp.Or(err, damage)
		}
	}
	return values, err
}

// keepFolder puts values into a version as numbered documents under a prefix, which readFolder reads back.
func keepFolder[T any](o *ocfl.Object, v *ocfl.Version, prefix string, values []T) error {
	number := 0
	for some := range slices.Chunk(values, recordsAtOnce) {
		number++
		if err := keepDocument(o, v, fmt.Sprintf("%s%06d.jsonl", prefix, number), some...); err != nil {
			return err
		}
	}
	return nil
}

func newVersion(at dataone.Time, by, message string) *ocfl.Version {
	return &ocfl.Version{Created: at.Std(), Message: message, User: &ocfl.User{Name: cmp.Or(by, dataone.Public)}}
}

func now() dataone.Time { return dataone.TimeOf(time.Now()) }
