package search

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/scimeta"
)

// creatorORCIDs returns those of a document's creators. DataONE's fields lack them, so a document that
// may have some is read once more, as for a view.
func creatorORCIDs(source io.ReadSeeker, m *dataone.SystemMetadata) (orcids []string, err error) {
	if may, err := mayHaveORCIDs(source, m.Size); !may || err != nil {
		return nil, err
	}
	if _, err := source.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	about, err := scimeta.Read(source, m, "")
	if errors.Is(err, dataone.InvalidRequest) { // such as a portal, which has no view
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	for _, creator := range about.Creators {
		if creator.ORCID != "" {
			orcids = append(orcids, creator.ORCID)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(orcids))), nil
}

// mayHaveORCIDs looks for the word in a small document. A zero byte means UTF-16, in which the word is other bytes.
func mayHaveORCIDs(source io.ReadSeeker, size int64) (bool, error) {
	if size > smallDocument {
		return true, nil
	}
	if _, err := source.Seek(0, io.SeekStart); err != nil {
		return false, err
	}
	content := make([]byte, size)
	if _, err := io.ReadFull(source, content); err != nil && !errors.Is(err, io.ErrUnexpectedEOF) { // the audit finds a short copy
		return false, err
	}
	has := func(text string) bool { return bytes.Contains(content, []byte(text)) }
	return has("rcid") || has("RCID") || has("RCiD") || has("\x00"), nil
}
