package publish

import (
	"testing"

	"github.com/cairn-federation/cairn/internal/formatlist"
	"github.com/cairn-federation/cairn/internal/testenv"
)

func TestAnExtensionThatSeveralFormatsShareGetsThePlainOne(t *testing.T) {
	for name, want := range map[string]string{"photo.jpg": "image/jpeg", "settings.json": "application/json", "notes.zip": "application/zip", "old.mat": "application/MATLAB-v6"} {
		if got := guessFormat(name, testenv.ReadShared(t, "../inputs/formats/"+name), formatlist.DataONE()); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
	for name, want := range map[string]string{"a.XML": "text/xml", "a.tif": "image/tiff", "a.parquet": "application/vnd.apache.parquet", "a.db": "application/octet-stream"} {
		if got := guessFormat(name, []byte("bytes"), formatlist.DataONE()); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}
