package scimeta

import (
	"io"

	"github.com/cairn-federation/cairn/dataone"
)

// Fields are what a document gives the search index, by DataONE's field names.
type Fields map[string][]string

// ReadFields is Read for the search index.
func ReadFields(content io.ReadSeeker, m *dataone.SystemMetadata) (Fields, error) {
	if err := CheckSize(m); err != nil {
		return nil, err
	}
	d, err := parse(content, m, "cannot be indexed for search")
	if err != nil {
		return nil, err
	}
	f := Fields{}
	f.add("title", d.Title)
	f.add("abstract", d.Abstract)
	f.add("keywords", d.Keywords...)
	return f, nil
}

func (f Fields) add(name string, values ...string) {
	for _, value := range values {
		if value != "" {
			f[name] = append(f[name], value)
		}
	}
}
