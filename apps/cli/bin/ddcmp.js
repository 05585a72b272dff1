#!/usr/bin/env node
import "#ddcmp";
