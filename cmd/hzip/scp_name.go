package main

// This file refuses to make a local archive under a name that scp, rsync, restic or rclone
// would take for a place on a server. The user would believe that the backup is off-site.

import (
	"errors"
	"os"
	"path/filepath"
	"strings"

	"hzip/archive"
)

// createdArchive returns the argument that names what the command may create, or "".
func (c command) createdArchive(args []string) string {
	switch c.name {
	case "pack", "backup":
		_, err := os.Lstat(args[0])
		isLoneSource := len(args) == 1 && err == nil
		if !isLoneSource {
			return args[len(args)-1]
		}
	case "copy", "convert", "repair":
		if len(args) == 2 {
			return args[1]
		}
	}
	return ""
}

// refuseSCPName lets such a name pass only if a file or a folder of parts has it already.
func refuseSCPName(name string) error {
	if archive.IsRemote(name) || !isSCPName(name, onWindows) {
		return nil
	}
	if err := checkArchiveNames(name); err != nil {
		return withHint(err, "for a place on a server, "+urlAdvice(name)) // Windows has no such local name
	}
	if info, err := os.Stat(name); err == nil && (!info.IsDir() || archive.IsFolder(filepath.Clean(name))) {
		return nil
	}
	err := at(name, errors.New("it looks like a place on a server, but is no URL, so the archive would be made on this machine"))
	return withHint(err, urlAdvice(name)+"; for a local archive, write ./"+name)
}

// isSCPName goes by scp's rule: a colon comes before any slash.
func isSCPName(name string, hasDrives bool) bool {
	// A colon at the start counts only as in rclone's ":s3:bucket".
	host, _, hasColon := strings.Cut(strings.TrimPrefix(name, ":"), ":")
	isDrive := hasDrives && len(host) == 1
	isPath := strings.Contains(host, "/") || hasDrives && strings.Contains(host, `\`)
	return hasColon && !isDrive && !isPath
}

// urlAdvice says which URL stands for a name in another tool's notation.
func urlAdvice(name string) string {
	const withEndpoint = ", with the provider's S3 endpoint in AWS_ENDPOINT_URL"
	name = strings.TrimPrefix(name, ":")
	prefix, rest, _ := strings.Cut(name, ":")
	switch strings.ToLower(prefix) {
	case "s3":
		if archive.IsRemote(rest) {
			_, afterScheme, _ := strings.Cut(rest, "://")
			_, bucketAndKey, _ := strings.Cut(afterScheme, "/")
			return "write " + s3URL(bucketAndKey) + withEndpoint
		}
		return "write " + s3URL(rest)
	case "b2", "gs", "r2":
		return "write " + s3URL(rest) + withEndpoint
	case "sftp", "ssh":
		return "write " + sftpURL(strings.TrimLeft(rest, "/"))
	}
	return "write " + sftpURL(name)
}

// s3URL takes "bucket:key" or "bucket/key".
func s3URL(place string) string {
	place = strings.TrimLeft(place, "/")
	if bucket, key, hasColon := strings.Cut(place, ":"); hasColon && !strings.Contains(bucket, "/") {
		place = bucket + "/" + strings.TrimLeft(key, "/")
	}
	return "s3://" + place
}

// sftpURL takes "host:path", where a relative path starts in the home directory, or "host/path".
func sftpURL(place string) string {
	host, path, hasColon := strings.Cut(place, ":")
	if address, rest, isIPv6 := strings.Cut(place, "]:"); isIPv6 && strings.Contains(host, "[") {
		host, path = address+"]", rest
	}
	switch {
	case !hasColon || strings.Contains(host, "/"):
		return "sftp://" + place
	case strings.HasPrefix(path, "/"):
		return "sftp://" + host + path
	}
	return "sftp://" + host + "/~/" + strings.TrimPrefix(path, "~/")
}
