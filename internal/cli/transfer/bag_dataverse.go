package transfer

import (
	"cmp"
	"encoding/json"
	"fmt"
	"path"
	"strconv"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/internal/cli/bagit"
)

// Dataverse writes a bag for each version of a dataset. Its own records are in JSON-LD, with fixed names.

const (
	dataverseRecords = "metadata/oai-ore.jsonld"
	dataverseMapping = "metadata/pid-mapping.txt"
)

type dataverseVersion struct {
	ID        string          `json:"@id"`
	Title     string          `json:"schema:name"`
	Number    string          `json:"schema:version"`
	Published string          `json:"schema:datePublished"`
	Modified  string          `json:"schema:dateModified"`
	Status    json.RawMessage `json:"schema:creativeWorkStatus"`
	Files     []dataverseFile `json:"ore:aggregates"`
}

type dataverseFile struct {
	ID         string `json:"@id"`
	Name       string `json:"schema:name"`
	Folder     string `json:"dvcore:directoryLabel"`
	Restricted bool   `json:"dvcore:restricted"`
	Embargo    struct {
		Until string `json:"dvcore:dateAvailable"`
	} `json:"dvcore:embargoed"`
	Retention struct {
		Until string `json:"dvcore:dateUnavailable"`
	} `json:"dvcore:retained"`
}

func (f dataverseFile) isClosed() bool {
	today := time.Now().UTC().Format(time.DateOnly)
	return f.Restricted || f.Embargo.Until >= today || f.Retention.Until != "" && f.Retention.Until <= today
}

func (r *bagReader) readDataverse() error {
	text, err := r.open.ReadFile(dataverseRecords, maxDocument)
	if err != nil {
		return err
	}
	var records struct {
		Version dataverseVersion `json:"ore:describes"`
	}
	if err := json.Unmarshal(text, &records); err != nil {
		return fmt.Errorf("%s is not as Dataverse writes it: %w", dataverseRecords, err)
	}
	version := records.Version
	if version.ID == "" { // another repository has a file of that name
		return nil
	}
	r.series, r.isVersioned, r.details.Title = cmp.Or(persistentID(version.ID), derivedID(version.ID)), true, version.Title
	r.numberAs(version)
	return r.claimDataverseFiles(version)
}

// numberAs puts a draft, which has no number, after every other version.
func (r *bagReader) numberAs(version dataverseVersion) {
	for part := range strings.SplitSeq(version.Number, ".") {
		number, err := strconv.Atoi(part)
		if err != nil {
			number, r.wasPrivate = 1<<30, true
		}
		r.number = append(r.number, number)
	}
	if version.Status != nil && string(version.Status) != `"RELEASED"` {
		r.wasPrivate = true
	}
	if r.date = cmp.Or(dateOf(version.Modified), r.date); version.Number == "1.0" {
		r.date = cmp.Or(dateOf(version.Published), r.date)
	}
}

func (r *bagReader) claimDataverseFiles(version dataverseVersion) error {
	sources, err := r.readMapping(dataverseMapping)
	if err != nil {
		return err
	}
	r.claim(dataverseMapping)
	for _, file := range version.Files {
		name := path.Join(file.Folder, file.Name)
		p := r.claim(cmp.Or(sources[file.ID], bagit.PayloadFolder+name)) // earlier releases put the title before that
		if p == nil {
			r.lacks = append(r.lacks, name)
			continue
		}
		p.path, p.id, p.origin, p.restricted = name, persistentID(file.ID), file.ID, file.isClosed()
		r.files = append(r.files, p)
	}
	for _, p := range r.unclaimed { // nothing says that these were open
		p.restricted = strings.HasPrefix(p.source, bagit.PayloadFolder)
	}
	return nil
}
