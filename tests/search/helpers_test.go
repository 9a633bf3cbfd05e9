package search

import (
	"bytes"
	"strings"

	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
	"github.com/cairn-federation/cairn/tests/solr"
)

// shows waits until an object has these values in a field.
func shows(f *Fed, token, id, field, want string) {
	f.T.Helper()
	Eventually(f.T, field+" of "+id, func() error {
		return Expect(strings.Join(f.Search(token, f.CNs[0], "id:"+solr.Quote(id)).Values(field), " "), want)
	})
}

func mapFormat(m *Meta) { m.FormatID = solr.MapFormat }

// storeMap creates a map of someone's, in which metadata documents some data.
func storeMap(f *Fed, subject, pid, metadata, data string, edits ...func(*Meta)) {
	f.T.Helper()
	content := solr.ResourceMap(pid, metadata, strings.Fields(data))
	m := testcluster.Metadata(pid, subject, content)
	for _, edit := range append(edits, mapFormat) {
		edit(m)
	}
	Must(f.T, f.Client(f.Token(subject), f.MNs[0]).Create(Ctx, m, bytes.NewReader(content)))
}
