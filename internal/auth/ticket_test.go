package auth

import (
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

func TestWhatATicketCovers(t *testing.T) {
	read, create, update := Use{Purpose: ToRead}, Use{Purpose: ToUpload}, Use{ToUpload, "old"}
	for _, c := range []struct {
		given, wanted Use
		covers        bool
	}{
		{read, read, true},
		{read, create, false},
		{create, read, false},
		{create, create, true},
		{create, update, false},
		{update, update, true},
		{update, create, true},
		{update, Use{ToUpload, "other"}, false},
		{read, Use{}, false},
		{Use{}, Use{}, false},
	} {
		if got := c.given.Covers(c.wanted); got != c.covers {
			t.Errorf("%+v covers %+v: got %t", c.given, c.wanted, got)
		}
	}
}

func TestTheLengthOfAnUploadKey(t *testing.T) {
	for length, valid := range map[int]bool{0: false, 15: false, 16: true, 128: true, 129: false, len(NewUploadKey()): true} {
		if err := UploadKey(strings.Repeat("k", length)).Validate(); (err == nil) != valid {
			t.Errorf("%d characters: got %v", length, err)
		}
	}
}

func TestAnUploadKeySignsOneObjectOnly(t *testing.T) {
	type meta = dataone.SystemMetadata
	key, unchanged := NewUploadKey(), func(*meta) {}
	sent := key.Sign(&meta{Identifier: "pid", FormatID: "text/csv", Size: 1, RightsHolder: "alice", FileName: " padded.csv ",
		Checksum: dataone.Checksum{Algorithm: "MD5", Value: strings.Repeat("a", 32)}}, false)
	for _, c := range []struct {
		name            string
		key             UploadKey
		edit            func(*meta)
		isDraft, signed bool
	}{
		{"as the node reads it", key, unchanged, false, true},
		{"another key", NewUploadKey(), unchanged, false, false},
		{"as a draft", key, unchanged, true, false},
		{"another PID", key, func(m *meta) { m.Identifier = "other" }, false, false},
		{"other bytes", key, func(m *meta) { m.Checksum.Value = strings.Repeat("b", 32) }, false, false},
		{"another rights holder", key, func(m *meta) { m.RightsHolder = "bob" }, false, false},
		{"no signature", key, func(m *meta) { m.Submitter = "" }, false, false},
	} {
		var received meta
		must(t, dataone.ParseXML(dataone.AppendXML(nil, sent), &received))
		c.edit(&received)
		if got := c.key.HasSigned(received, c.isDraft); got != c.signed {
			t.Errorf("%s: got %t", c.name, got)
		}
	}
}
