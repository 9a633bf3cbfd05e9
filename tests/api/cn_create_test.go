package api

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// pendingFiles lists the bytes and notes that wait on a CN for their registration.
func pendingFiles(cn *Node) []string {
	files, _ := filepath.Glob(filepath.Join(cn.Dir, "pending", "*", "*"))
	return files
}

func TestAClientThatHangsUpOnACNsCreateLeavesNoObjectWithoutBytes(t *testing.T) {
	f := Start(t, Options{CNs: 1})
	cn := f.CNs[0]
	began := time.Now()
	Must(t, f.TryCreate(f.Admin, cn, "patient", Science))
	whole := time.Since(began)

	const tries = 40
	for i := range tries {
		pid := fmt.Sprint("hasty-", i)
		impatient, cancel := context.WithTimeout(Ctx, whole*time.Duration(i+1)/tries)
		_ = f.Client(f.Admin, cn).Create(impatient, Describe(pid, Science), bytes.NewReader(ContentOf(pid)))
		cancel()
	}
	for i := range tries {
		pid := fmt.Sprint("hasty-", i)
		if f.Call(f.Admin, cn, "GET meta/"+pid).Outcome() == "ok" {
			Must(t, f.Reads(f.Admin, cn, pid))
		}
	}
}

func TestACNThatCrashesOnceItsCreateIsRegisteredStillHasTheBytes(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1})
	cn := f.CNs[0]
	// A directory in the object's place stops the create at the point where the crash is to be.
	Must(t, os.MkdirAll(BlobPath(cn, "doc"), 0o700))
	Equal(t, "the create fails", f.TryCreate(f.Admin, cn, "doc", Science) != nil, true)
	f.Meta("doc")
	cn.Kill()
	Must(t, os.Remove(BlobPath(cn, "doc")))

	f.Ready(cn.Start())
	Must(t, f.Reads(f.Admin, cn, "doc"))
	Eventually(t, "the object to count as preserved", func() error {
		report, err := f.Report("doc")
		return errors.Join(err, Expect(report.Preserved, true))
	})
	Eventually(t, "nothing to be pending", func() error { return Expect(len(pendingFiles(cn)), 0) })
}

func TestARefusedCreateOnACNOverwritesNothingAndLeavesNothing(t *testing.T) {
	f := Start(t, Options{CNs: 1})
	cn, other := f.CNs[0], []byte("other bytes")
	Must(t, f.TryCreate(f.Admin, cn, "doc", Science))
	rival := testcluster.Metadata("doc", Alice, other)
	Science(rival)
	Is(t, "a taken PID", f.Client(f.Admin, cn).Create(Ctx, rival, bytes.NewReader(other)), dataone.IdentifierNotUnique)
	Is(t, "the same again", f.TryCreate(f.Admin, cn, "doc", Science), dataone.IdentifierNotUnique)
	f.Ok(f.Bob, cn, "POST reserve", "id", "bobs")
	Equal(t, "a reserved PID is refused", f.TryCreate(f.Admin, cn, "bobs", Science) != nil, true)
	Must(t, f.Reads(f.Admin, cn, "doc"))
	Equal(t, "pending files", len(pendingFiles(cn)), 0)
}

func TestARepeatedCreateOnACNDoesNotBringBackDeletedBytes(t *testing.T) {
	f := Start(t, Options{CNs: 1})
	cn, form := f.CNs[0], append(Upload("doc", Science), "Idempotency-Key:", "once")
	f.Ok(f.Admin, cn, "POST object", form...)
	f.Ok(f.Admin, cn, "DELETE object/doc")
	Eventually(t, "the bytes to go", func() error { return Expect(FilesWith(cn, ContentOf("doc")), 0) })
	f.Call(f.Admin, cn, "POST object", form...)
	Equal(t, "files with the deleted bytes", FilesWith(cn, ContentOf("doc")), 0)
}

// heldBody calls hold before each read. A handler reads its body only once it has admitted the caller.
type heldBody struct {
	io.ReadCloser
	hold func()
}

func (b heldBody) Read(p []byte) (int, error) {
	b.hold()
	return b.ReadCloser.Read(p)
}

func TestBytesThatACNCouldNotRegisterGoInTheEnd(t *testing.T) {
	var admitted atomic.Int64
	partitioned := make(chan struct{})
	holdCreates := func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/cn/v2/object" {
				r = r.Clone(r.Context())
				r.Body = heldBody{r.Body, sync.OnceFunc(func() { admitted.Add(1); <-partitioned })}
			}
			next.ServeHTTP(w, r)
		})
	}
	f := Start(t, Options{CNs: 3, Prepare: func(n *Node) { n.CN = func(c *node.CNConfig) { c.Wrap = holdCreates } }})
	leader := f.Leader()
	cutOff := f.Running(leader)[0]
	var creates sync.WaitGroup
	for _, pid := range []string{"contested", "forgotten"} {
		creates.Go(func() { Equal(t, "the create fails", f.TryCreate(f.Admin, cutOff, pid, Science) != nil, true) })
	}
	Eventually(t, "both to be admitted", func() error { return Expect(admitted.Load(), 2) })
	f.Partition(cutOff)
	close(partitioned)
	Eventually(t, "the bytes and their notes", func() error { return Expect(len(pendingFiles(cutOff)), 4) })
	cutOff.Kill()
	creates.Wait()
	Equal(t, "pending files, with their notes", len(pendingFiles(cutOff)), 4)
	winning := []byte("the winner's bytes")
	winner := testcluster.Metadata("contested", Alice, winning)
	Science(winner)
	Must(t, f.Client(f.Admin, leader).Create(Ctx, winner, bytes.NewReader(winning)))

	f.Partition()
	f.Ready(cutOff.Start())
	Eventually(t, "the winner to replace the loser", func() error {
		return errors.Join(Expect(FilesWith(cutOff, winning), 1), Expect(FilesWith(cutOff, ContentOf("contested")), 0))
	})
	Equal(t, "bytes that may yet be registered", FilesWith(cutOff, ContentOf("forgotten")), 1)

	cutOff.Kill()
	for _, path := range pendingFiles(cutOff) {
		if strings.HasSuffix(path, ".json") {
			note, err := os.ReadFile(path)
			Must(t, err)
			Must(t, WriteFile(path, regexp.MustCompile(`"written":"\d{4}`).ReplaceAllString(string(note), `"written":"2001`)))
		}
	}
	f.Ready(cutOff.Start())
	Eventually(t, "old pending bytes to go", func() error { return Expect(len(pendingFiles(cutOff)), 0) })
}
