// Package solr runs a real Solr with DataONE's fields, as a yardstick for
// Cairn's search. Its test sends both the same queries.
package solr

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/internal/testenv"
)

// Server is a Solr with one core. It ends with its test.
type Server struct {
	Endpoint
	PID int

	core   string
	stdin  io.Closer
	exited chan struct{}
}

// supervised becomes Solr, and is killed when its standard input closes. So it
// ends with the test, however that ends.
const supervised = `exec 3<&0; (read -r _ <&3; kill -KILL $$) & exec "$0" start -f --force`

// Need ends a test that cannot run Solr here.
func Need(t testing.TB) {
	t.Helper()
	testenv.Program(t, "solr")
	javaHome(t)
	Fields(t)
}

// javaHome does not take the newest Java, on which Solr 9 cannot start.
func javaHome(t testing.TB) string {
	t.Helper()
	if given := os.Getenv("SOLR_JAVA_HOME"); given != "" {
		return given
	}
	found, _ := filepath.Glob("/usr/lib/jvm/java-17-*/bin/java") // the pattern is sound
	if len(found) == 0 {
		testenv.Lacks(t, "Java 17, in /usr/lib/jvm or at SOLR_JAVA_HOME")
	}
	return filepath.Dir(filepath.Dir(found[0]))
}

// Start runs Solr on a directory, which may hold an index already, and waits
// until it answers.
func Start(t testing.TB, dir string) *Server {
	t.Helper()
	writeHome(t, dir)
	log, err := os.Create(filepath.Join(dir, "solr.log"))
	must(t, err)
	defer func() { _ = log.Close() }()

	port := freePort(t)
	cmd := exec.Command("sh", "-c", supervised, testenv.Program(t, "solr"))
	cmd.Env = append(os.Environ(), environment(t, dir, port)...)
	cmd.Stdout, cmd.Stderr = log, log
	stdin, err := cmd.StdinPipe()
	must(t, err)
	must(t, cmd.Start())

	core := "http://127.0.0.1:" + port + "/solr/" + coreName
	s := &Server{Endpoint: Endpoint{URL: core + "/select"}, PID: cmd.Process.Pid, core: core, stdin: stdin, exited: make(chan struct{})}
	go func() {
		_ = cmd.Wait() // it is always killed
		close(s.exited)
	}()
	t.Cleanup(s.Stop)
	s.await(t, log.Name())
	return s
}

func environment(t testing.TB, dir, port string) []string {
	return []string{
		"SOLR_JAVA_HOME=" + javaHome(t),
		"SOLR_JAVA_MEM=-Xms512m -Xmx2g",
		"SOLR_JETTY_HOST=127.0.0.1",
		"SOLR_PORT=" + port,
		"STOP_PORT=" + freePort(t),
		"SOLR_HOME=" + dir,
		"SOLR_PID_DIR=" + dir,
		"SOLR_LOGS_DIR=" + filepath.Join(dir, "logs"),
		"SOLR_LOG_LEVEL=WARN",
		"SOLR_REQUESTLOG_ENABLED=false",
		"SOLR_ULIMIT_CHECKS=false",
	}
}

func freePort(t testing.TB) string {
	_, port, err := net.SplitHostPort(testenv.NewAddress("127.0.0.1"))
	must(t, err)
	return port
}

func (s *Server) await(t testing.TB, log string) {
	t.Helper()
	testenv.Await(t, "Solr to start", 3*time.Minute, func() bool {
		select {
		case <-s.exited:
			output, _ := os.ReadFile(log) // the failure is reported without it
			t.Fatalf("Solr has exited:\n%s", output)
		case <-time.After(100 * time.Millisecond):
		}
		_, err := s.Count(url.Values{"q": {"*:*"}})
		return err == nil
	})
}

// Stop kills Solr. What it has committed stays.
func (s *Server) Stop() {
	_ = s.stdin.Close() // it may be closed already
	<-s.exited
}

// Add indexes a JSON array of documents, which are found after Commit.
func (s *Server) Add(batch io.Reader) error { return s.update("", batch) }

// Commit stores what was added, and shows it to queries.
func (s *Server) Commit() error { return s.update("?commit=true", http.NoBody) }

func (s *Server) update(query string, body io.Reader) error {
	request, err := http.NewRequest(http.MethodPost, s.core+"/update"+query, body)
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	reply, err := s.send(request)
	if err != nil {
		return fmt.Errorf("update Solr: %w", err)
	}
	return reply.Err()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
