package bench

import (
	"fmt"
	"path/filepath"
	"testing"
)

// BenchmarkExport times export and import of BENCH_FILES small files beside get and put, each until all copies are made.
// They are to take at most 1.5 times as long, with under 256 MiB.
func BenchmarkExport(b *testing.B) {
	files := setting("BENCH_FILES", 100_000)
	source, w, peaks := surveyFolder(b, files), newStopwatch(), map[string]int64{}
	exported, copied, dirs := filepath.Join(b.TempDir(), "export"), b.TempDir(), []string{b.TempDir(), b.TempDir()}
	measure := func(t *trip, name string, work func()) {
		t.peak = 0
		w.time(name, t.pids, work)
		peaks[name] = t.peak
	}
	b.Run("out", func(b *testing.B) {
		t, ids := newTrip(b, dirs[0]), ""
		measure(t, "put", func() {
			ids = t.cairn("", "put", source)
			t.awaitHealthy(files)
		})
		measure(t, "get", func() { t.cairn(ids, "get", "--output", copied) })
		measure(t, "export", func() { t.cairnAs(t.Admin, "", "export", exported) })
		measure(t, "export again", func() { t.cairnAs(t.Admin, "", "export", exported) })
	})
	b.Run("in", func(b *testing.B) {
		t := newTrip(b, dirs[1])
		measure(t, "import", func() {
			t.cairnAs(t.Admin, "", "import", exported)
			t.awaitHealthy(files)
		})
		measure(t, "import again", func() { t.cairnAs(t.Admin, "", "import", exported) })
	})
	w.print(fmt.Sprint(files, " files of 4 KiB"), map[string]string{"export": "get", "export again": "get", "import": "put", "import again": "put"})
	fmt.Println("\nThe most MiB resident:", peaks)
}
