package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/cn/backup"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

func backupCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use: "backup FILE", Short: "Save the CNs' state and science metadata while they run", Args: cobra.ExactArgs(1),
		Example: "  cairn backup --cn https://cn1.example.org/cn --token-file admin.token cairn.backup",
	}, asAdmin, func(s *session, args []string) error {
		response, err := s.cn.Do(s.ctx, client.Request{Method: http.MethodGet, Path: "/cluster/backup", Slow: true})
		if err != nil {
			return fmt.Errorf("no backup was made: %w", err)
		}
		defer func() { _ = response.Body.Close() }()
		file, err := os.CreateTemp(filepath.Dir(args[0]), ".cairn-backup-*")
		if err != nil {
			return err
		}
		defer disk.Discard(file)
		var label backup.Label
		written, err := io.Copy(file, response.Body)
		if err == nil {
			label, err = backup.Check(io.NewSectionReader(file, 0, written))
		}
		if err == nil {
			err = disk.Publish(file, args[0])
		}
		if err != nil {
			return fmt.Errorf("no backup was made; if the CN broke off, its log says why: %w", err)
		}
		return show(s, map[string]int64{"bytes": written, "format": int64(label.Format)}, func() {
			fmt.Printf("Wrote and checked %s (%s, format %d).\n", args[0], size(written), label.Format)
		})
	})
}
